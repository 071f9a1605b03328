"""The crops, places and quotas on which plans are judged."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate
from pathlib import Path
from typing import Literal

import pandas as pd

from benchmarks.judges.places import PLACES, weather_at
from mirab.config.presets import presets

EFFICIENCY = 0.85
MOST_MM = 50
"""These two are Mirab's defaults, which the rules are given too."""
EARLIER_YEARS = 10

Schedule = dict[int, float]
"""Gross depths in mm, by day from planting."""


@dataclass(frozen=True)
class Case:
    """A row of `cases.csv`."""

    judge: Literal["aquacrop", "dssat"]
    crop: str
    variety: str
    """The judge's name for the crop or its cultivar."""
    place: str
    sowing: str
    """The month and the day."""
    days: int
    """The usual length of the judge's season."""
    soil: str
    tight_mm: int
    loose_mm: int
    """The two quotas: about 45 and 75 % of what the judge's 50 % rule uses."""
    use: Literal["first", "tuning", "set aside"]
    """The first cases are those, with their tight quotas, on which release 0.1 was judged. They are
    tuning cases too. Nothing was fitted or chosen by looking at the cases that are set aside."""

    @property
    def seasons(self) -> list["Season"]:
        return [Season(self, year) for year in PLACES[self.place].years]

    @property
    def stage_days(self) -> list[int]:
        return scaled_stages(self.crop, self.days)


@dataclass(frozen=True)
class Season:
    case: Case
    year: int

    @property
    def planted(self) -> date:
        return date.fromisoformat(f"{self.year}-{self.case.sowing}")

    def weather(self, first_day: int, last_day: int) -> pd.DataFrame:
        """Return the weather of some days from planting, both included."""
        first, last = (str(self.planted + timedelta(day)) for day in (first_day, last_day))
        return weather_at(self.case.place)[first:last]

    @property
    def earlier(self) -> list["Season"]:
        """The seasons of the earlier years that a planner is given."""
        first = max(self.year - EARLIER_YEARS, weather_at(self.case.place).index[0].year)
        return [Season(self.case, year) for year in range(first, self.year)]


def scaled_stages(crop: str, days: int) -> list[int]:
    """Return a preset's stage lengths, scaled to a season."""
    usual = presets("crop")[crop].values["stage_days"]
    ends = [round(end * days / sum(usual)) for end in accumulate(usual)]
    return [end - start for start, end in zip([0, *ends], ends, strict=False)]


CASES = tuple(
    Case(**row) for row in pd.read_csv(Path(__file__).with_name("cases.csv")).to_dict("records")
)
