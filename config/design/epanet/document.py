"""An `.inp` file as sections of rows, each of which knows its line."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from mirab.config.errors import BadInputError
from mirab.config.text import read_text

SECTIONS = (
    "TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CONTROLS", "RULES",
    "DEMANDS", "SOURCES", "EMITTERS", "LEAKAGE", "PATTERNS", "CURVES", "QUALITY", "STATUS",
    "ROUGHNESS", "ENERGY", "REACTIONS", "MIXING", "REPORT", "TIMES", "OPTIONS", "COORDINATES",
    "VERTICES", "LABELS", "BACKDROP", "TAGS", "END",
)  # fmt: skip
LARGEST = 1e9

_WORD = re.compile(r'"([^"]*)"|(\S+)')


@dataclass(frozen=True)
class InpRow:
    path: Path
    line: int
    words: tuple[str, ...]

    @property
    def id(self) -> str:
        return self.words[0]

    def word(self, place: int) -> str:
        """Empty if the row is shorter."""
        return self.words[place] if place < len(self.words) else ""

    def number(self, place: int, name: str, default: float | None = None) -> float:
        word = self.word(place)
        if not word and default is not None:
            return default
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not abs(value) <= LARGEST:
            found = f'is "{word[:40]}"' if word else "is missing"
            raise self.error(f"the {name} of {self.id[:40]} {found}. Write a number, such as 12.5.")
        return value

    def positive(self, place: int, name: str) -> float:
        if (value := self.number(place, name)) <= 0:
            raise self.error(f"the {name} of {self.id} is {value:g}. Write a number above 0.")
        return value

    def error(self, problem_and_cure: str) -> BadInputError:
        return BadInputError(f"{self.path}, line {self.line}: {problem_and_cure}")


@dataclass(frozen=True)
class Document:
    path: Path
    lines: tuple[str, ...]
    """Up to [END]."""
    rows: defaultdict[str, list[InpRow]]
    headings: dict[str, int]
    """The line of each section's heading."""


def read_document(path: Path) -> Document:
    lines = read_text(path).split("\n")
    rows: defaultdict[str, list[InpRow]] = defaultdict(list)
    headings: dict[str, int] = {}
    section = "TITLE"
    for number, line in enumerate(lines, 1):
        text = line.partition(";")[0].strip()
        row = InpRow(path, number, tuple(quoted or bare for quoted, bare in _WORD.findall(text)))
        if text.startswith("["):
            section = _section(row, text)
            if section == "END":
                del lines[number - 1 :]
                break
            headings.setdefault(section, number)
        elif text:
            rows[section].append(row)
    return Document(path, tuple(lines), rows, headings)


def _section(row: InpRow, heading: str) -> str:
    name = heading[1:].partition("]")[0].strip().upper()
    if name not in SECTIONS:
        near = get_close_matches(name[:40], SECTIONS, 1)
        cure = f"Did you mean [{near[0]}]?" if near else "Remove it, or give an EPANET .inp file."
        raise row.error(f"{heading[:40]} is no section of an EPANET file. {cure}")
    return name
