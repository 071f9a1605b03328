"""The base class and the value types for the tables of a TOML file."""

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


class InvalidKeyError(ValueError):
    """An error that names the wrong key, for a validator that checks a whole table.

    `where` is the path from that table to the key.
    """

    def __init__(self, where: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.where = where


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a hint for a word that is not a choice: the nearest choice, or all of them."""
    by_case = {choice.casefold(): choice for choice in choices}
    longer = [key for key in by_case if key.startswith(f"{word.casefold()}_")]
    if matches := longer or get_close_matches(word.casefold(), by_case, n=1):
        return f'Did you mean "{by_case[matches[0]]}"?'
    return f"Choose from: {', '.join(by_case.values())}"


class Section(BaseModel):
    """A table of a user's file. It is frozen, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: object) -> object:
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key, value in given.items() if isinstance(given, dict) else ():
            if key not in fields:
                raise InvalidKeyError((key,), f"there is no such key here. {suggest(key, fields)}")
            # Without this check, pydantic would take `true` for 1.
            if isinstance(value, bool) and "bool" not in str(fields[key].annotation):
                raise InvalidKeyError((key,), "this cannot be true or false. Give it a value")
        return given


def _resolve_path(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("this is no file name. Write it with / between folders")
    with_slashes = str(path).replace("\\", "/")
    return Path((info.context or {}).get("folder", ".")) / with_slashes


def _resolve_secret(value: object, info: ValidationInfo) -> object:
    match value:
        case {"env": str(name)} if name in os.environ:
            return os.environ[name]
        case {"env": str(name)}:
            raise ValueError(f"the environment has no {name}. Set it")
        case {"file": str(name)}:
            try:
                return read_text(_resolve_path(Path(name), info), limit_mb=1).strip()
            except BadInputError as error:
                raise ValueError(str(error)) from None
        case dict() | list() | int() | float():
            raise ValueError('write it in quotes, or as { file = "…" } or { env = "…" }')
    return value


Id = Annotated[str, StringConstraints(min_length=1, max_length=64, pattern=r"^\P{Cc}+$")]
"""A name that the user chose. It may hold any printable text, so escape it wherever it is used."""

RelativePath = Annotated[Path, AfterValidator(_resolve_path)]
"""A path that is written relative to the TOML file. Windows backslashes are accepted."""

Secret = Annotated[SecretStr, BeforeValidator(_resolve_secret)]
"""A password or key, written as text, as `{ file = "…" }` or as `{ env = "…" }`."""
