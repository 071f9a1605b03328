"""What every table of a TOML file is built from."""

import os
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
)


class Section(BaseModel):
    """A table of a user's file: frozen, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path


def _fetch_secret(value: object, info: ValidationInfo) -> object:
    match value:
        case {"env": str(name)} if name in os.environ:
            return os.environ[name]
        case {"env": str(name)}:
            raise ValueError(f"the environment has no {name}. Set it")
        case {"file": str(name)}:
            try:
                return _beside_the_file(Path(name), info).read_text("utf-8-sig").strip()
            except OSError as error:
                raise ValueError(f"{name} cannot be read: {error.strerror}") from None
    return value


Id = Annotated[str, StringConstraints(min_length=1, max_length=64, pattern=r"^\P{Cc}+$")]
"""A name of the user's choosing. It may hold any printable text, so escape it wherever it goes."""

RelativePath = Annotated[Path, AfterValidator(_beside_the_file)]

Secret = Annotated[SecretStr, BeforeValidator(_fetch_secret)]
"""Text, `{ file = "…" }` or `{ env = "…" }`."""
