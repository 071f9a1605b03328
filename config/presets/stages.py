"""How each crop preset develops. The values and their sources are in `stages.toml`."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from statistics import fmean

from mirab.optimizers.crop.models.thermal_time import ThermalNeeds

FULL_COVER, RIPENING = 2.0, 3.0
"""The number of stages that have passed when mid-season starts, and when the late stage starts."""


@dataclass(frozen=True)
class Development:
    """What is known of a crop's development, besides its calendar."""

    thermal_needs: ThermalNeeds | None = None
    flowering: float | None = FULL_COVER
    """The number of stages that have passed at flowering. None if it is harvested before that."""


@cache
def development(preset: str | None) -> Development:
    """Return the development of a crop preset, or that of a crop of which nothing is known."""
    tables = tomllib.loads(files(__package__).joinpath("stages.toml").read_text("utf-8"))
    table, needs = tables.get(preset or "", {}), None
    if varieties := table.get("degree_days"):
        degree_days = tuple(map(fmean, zip(*varieties, strict=True)))
        needs = ThermalNeeds(table["base_c"], table["upper_c"], degree_days)
    flowering = table.get("flowering", FULL_COVER) if table.get("flowers", True) else None
    return Development(needs, flowering)
