"""Parse an `.inp` file into sections of rows, and read its [OPTIONS]."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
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

FOOT_M = 0.3048
PSI_M = FOOT_M / 0.4333
PRESSURES_M = {
    "METERS": 1.0, "FEET": FOOT_M, "PSI": PSI_M, "KPA": PSI_M / 6.895, "BAR": PSI_M / 0.068948,
}  # fmt: skip
WATER_FT2_S = 1.1e-5
# One cubic foot a second in each unit. These are EPANET's own roundings, so that heads agree.
US_FLOWS = {"CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837}
SI_FLOWS = {
    "LPS": 28.317, "LPM": 1699.0, "MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6, "CMS": 0.028317,
    "SI": 28.317,
}  # fmt: skip

_WORD = re.compile(r'"([^"]*)"|(\S+)')


@dataclass(frozen=True)
class InpRow:
    """One row of an `.inp` file, with its line number for error messages."""

    path: Path
    line: int
    words: tuple[str, ...]

    @property
    def id(self) -> str:
        return self.words[0]

    @property
    def ends(self) -> tuple[str, str]:
        """The two nodes of a pipe, a pump or a valve."""
        return self.word(1), self.word(2)

    def word(self, index: int) -> str:
        """Return the word at an index, or "" if the row is shorter."""
        return self.words[index] if index < len(self.words) else ""

    def number(self, index: int, name: str, default: float | None = None) -> float:
        """Return the number at an index. `name` is what an error message calls it."""
        word = self.word(index)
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

    def positive(self, index: int, name: str) -> float:
        if (value := self.number(index, name)) <= 0:
            raise self.error(f"the {name} of {self.id} is {value:g}. Write a number above 0.")
        return value

    def error(self, problem_and_cure: str) -> BadInputError:
        return BadInputError(f"{self.path}, line {self.line}: {problem_and_cure}")


@dataclass(frozen=True)
class Units:
    """The SI value of one of the file's units, for each kind of quantity."""

    flow_m3_s: float
    length_m: float = 1
    diameter_mm: float = 1
    pressure_m: float = 1


@dataclass(frozen=True)
class Options:
    """The [OPTIONS] that affect units, friction and demand."""

    units: Units
    darcy_weisbach: bool
    viscosity_m2_s: float
    demand_multiplier: float
    default_pattern: str


@dataclass(frozen=True)
class Document:
    """An `.inp` file, as lines and as rows by section."""

    path: Path
    lines: tuple[str, ...]
    """The lines before [END]."""
    rows: defaultdict[str, list[InpRow]]
    headings: dict[str, int]
    """The line of each section's heading."""

    def option(self, *prefixes: str) -> InpRow | None:
        """Return the last option whose words start with `prefixes`, as EPANET matches them."""
        for row in reversed(self.rows["OPTIONS"]):
            if all(row.word(index).upper().startswith(word) for index, word in enumerate(prefixes)):
                return row
        return None

    def options(self) -> Options:
        """Read the units, the friction formula and the settings for demand."""
        units = _units(self.option("UNIT"))
        for row in self.rows["OPTIONS"]:
            if row.id.upper() == "PRESSURE" and (name := row.word(1).upper()) in PRESSURES_M:
                units = replace(units, pressure_m=PRESSURES_M[name])
        friction = self.option("HEADL")
        if friction and friction.word(1).upper() not in ("H-W", "D-W", "C-M"):
            raise friction.error(f'"{friction.word(1)}" is no head loss formula. Write H-W or D-W.')
        stated = given.positive(1, "value") if (given := self.option("VISC")) else 1.0
        # EPANET takes a tiny viscosity as it stands, and any other as a multiple of water's.
        viscosity = stated * (WATER_FT2_S * FOOT_M**2 if stated > 1e-3 else units.length_m**2)
        multiplier, pattern = self.option("DEMAND", "MULT"), self.option("PATT")
        return Options(
            units,
            friction is not None and friction.word(1).upper() == "D-W",
            viscosity,
            multiplier.positive(2, "multiplier") if multiplier else 1,
            pattern.word(1) if pattern else "1",
        )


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


def _units(row: InpRow | None) -> Units:
    name = row.word(1).upper() if row else "GPM"
    if name in SI_FLOWS:
        return Units(FOOT_M**3 / SI_FLOWS[name])
    if row and name not in US_FLOWS:
        known = ", ".join(unit for unit in SI_FLOWS | US_FLOWS if unit != "SI")
        raise row.error(f'the unit "{row.word(1)}" is unknown. Write one of: {known}.')
    return Units(FOOT_M**3 / US_FLOWS[name], FOOT_M, 25.4, PSI_M)
