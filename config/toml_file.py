"""Reads a TOML file into its schema."""

import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from mirab.config.errors import BadInputError
from mirab.config.sections import Section

Schema = TypeVar("Schema", bound=Section)


def read_toml(path: Path, schema: type[Schema]) -> Schema:
    try:
        tables = tomllib.loads(path.read_text("utf-8-sig"))
        return schema.model_validate(tables, context={"folder": path.absolute().parent})
    except (OSError, tomllib.TOMLDecodeError, ValidationError) as error:
        raise BadInputError(f"{path}: {error}") from None
