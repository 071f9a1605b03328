"""Read a TOML file into its schema, or say in one message what is wrong and where."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from mirab.config.error_messages import KeyPath, syntax_message, validation_message
from mirab.config.errors import BadInputError
from mirab.config.sections import Section
from mirab.config.text import read_text

Schema = TypeVar("Schema", bound=Section)

LIMIT_MB = 1

# Text pasted from a web page, or typed in Chinese, has spaces that TOML refuses around its keys.
_SPACING = re.compile(r"(?m)^[ \xa0\u3000]*([\w.\-]+[ \xa0\u3000]*=[ \xa0\u3000]*)?")
_HEADER = re.compile(r"\s*(\[\[?)\s*([A-Za-z_][\w.\- ]*)\]\]?\s*(#.*)?")
_ASSIGNMENT = re.compile(r"\s*([\w.\-]+)\s*=")


def read_toml(path: Path, schema: type[Schema]) -> Schema:
    """Read and validate a file. Raise `BadInputError` with the line and the key if it is wrong."""
    text = _SPACING.sub(lambda found: re.sub(r"\s", " ", found[0]), read_text(path, LIMIT_MB))
    tables = _parse(text, path)
    try:
        return schema.model_validate(tables, context={"folder": path.absolute().parent})
    except ValidationError as error:
        keys, problem = validation_message(error, tables)
        place = [str(path), _line_of(keys, text), _describe_keys(keys, tables)]
        stop = "" if problem.endswith((".", "?")) else "."
        raise BadInputError(f"{', '.join(filter(None, place))}: {problem}{stop}") from None


def _parse(text: str, path: Path) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        found = re.search(r"\(at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        # The line may hold a password, so it is never quoted.
        problem = syntax_message(str(error), lines[number - 1])
        raise BadInputError(f"{path}, line {number}: {problem}.") from None
    except (RecursionError, ValueError):
        raise BadInputError(f"{path}: a value is too long or too deep. Shorten it.") from None


def _line_of(keys: KeyPath, text: str) -> str:
    """Return "line N" for a key, or for the nearest table around it. tomllib keeps no positions."""
    matches = [(len(found), -n) for found, n in _key_lines(text) if keys[: len(found)] == found]
    return f"line {-max(matches)[1]}" if matches else ""


def _key_lines(text: str) -> Iterator[tuple[KeyPath, int]]:
    """Yield the path and the line number of every table and key in the text."""
    table: KeyPath = ()
    entries: Counter[KeyPath] = Counter()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.fullmatch(line):
            *parents, name = (name.strip() for name in header[2].split("."))
            table = ()
            for parent in parents:
                table = (*table, parent)
                table += (entries[table] - 1,) if entries[table] else ()
            table = (*table, name)
            yield table, number
            if header[1] == "[[":
                entries[table] += 1
                table = (*table, entries[table] - 1)
                yield table, number
        elif assignment := _ASSIGNMENT.match(line):
            yield (*table, *assignment[1].split(".")), number


def _describe_keys(keys: KeyPath, tables: object) -> str:
    """Return a key path for a message, such as: field "north", irrigation.flow_m3_h."""
    words, value = "", tables
    for key in keys:
        if isinstance(key, str):
            value = value.get(key) if isinstance(value, dict) else None
            words += f".{key}"
        else:
            value = value[key] if isinstance(value, list) and key < len(value) else None
            name = value.get("id") if isinstance(value, dict) else None
            words += f' "{name[:64]}",' if name and isinstance(name, str) else f" no. {key + 1},"
    return words.replace(",.", ", ").strip(".,")
