"""What every table of a TOML file is built from."""

import os
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    SecretStr,
    StringConstraints,
    ValidationInfo,
    model_validator,
)

from mirab.config.errors import BadInputError
from mirab.config.text import read_text


class MisplacedError(ValueError):
    """For a validator that sees a whole table, to say which key inside it is at fault."""

    def __init__(self, where: tuple[str | int, ...], problem_and_cure: str) -> None:
        super().__init__(problem_and_cure)
        self.where = where


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a word that is none of the choices."""
    by_case = {choice.casefold(): choice for choice in choices}
    longer = [key for key in by_case if key.startswith(f"{word.casefold()}_")]
    if near := longer or get_close_matches(word.casefold(), by_case, n=1):
        return f'Did you mean "{by_case[near[0]]}"?'
    return f"Choose from: {', '.join(by_case.values())}"


class Section(BaseModel):
    """A table of a user's file: frozen, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: object) -> object:
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key, value in given.items() if isinstance(given, dict) else ():
            if key not in fields:
                raise MisplacedError((key,), f"there is no such key here. {suggest(key, fields)}")
            # Left alone, pydantic would take `true` for 1.
            if isinstance(value, bool) and "bool" not in str(fields[key].annotation):
                raise MisplacedError((key,), "this cannot be true or false. Give it a value")
        return given


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("this is no file name. Write it with / between folders")
    written_on_windows = str(path).replace("\\", "/")
    return Path((info.context or {}).get("folder", ".")) / written_on_windows


def _fetch_secret(value: object, info: ValidationInfo) -> object:
    match value:
        case {"env": str(name)} if name in os.environ:
            return os.environ[name]
        case {"env": str(name)}:
            raise ValueError(f"the environment has no {name}. Set it")
        case {"file": str(name)}:
            try:
                return read_text(_beside_the_file(Path(name), info), limit_mb=1).strip()
            except BadInputError as error:
                raise ValueError(str(error)) from None
        case dict() | list() | int() | float():
            raise ValueError('write it in quotes, or as { file = "…" } or { env = "…" }')
    return value


Id = Annotated[str, StringConstraints(min_length=1, max_length=64, pattern=r"^\P{Cc}+$")]
"""A name of the user's choosing. It may hold any printable text, so escape it wherever it goes."""

RelativePath = Annotated[Path, AfterValidator(_beside_the_file)]

Secret = Annotated[SecretStr, BeforeValidator(_fetch_secret)]
"""Text, `{ file = "…" }` or `{ env = "…" }`."""
