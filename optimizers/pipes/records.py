"""What all pipe designs share: pipe sizes, bills of materials, and costs."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Solver = Literal["exact", "ga"]

Amount = TypeVar("Amount", float, Floats)

M3_M_PER_KWH = 367.2
"""One kilowatt-hour lifts this many cubic metres of water by a metre."""


class NoDesignError(Exception):
    """No design keeps the limits. The message names the limit that binds, and how to relax it."""


class PipeSize(NamedTuple):
    """One line of a price list. Lists are ordered from the narrowest bore to the widest."""

    inner_mm: float
    """The inner diameter."""
    price_per_m: float
    outer_mm: float | None = None
    """The outer diameter, if it is known."""

    @property
    def name_mm(self) -> float:
        """The size that the pipe is sold under."""
        return self.outer_mm or self.inner_mm


class PipeOrder(NamedTuple):
    """One line of a bill of materials."""

    part: str
    """What the pipe is for, such as "main" or "lateral"."""
    size: PipeSize
    length_m: float

    @property
    def cost(self) -> float:
        return self.length_m * self.size.price_per_m


def bill(part: str, sizes: Iterable[PipeSize], lengths_m: Iterable[float]) -> list[PipeOrder]:
    """Return the total length of each size, widest first."""
    totals: defaultdict[PipeSize, float] = defaultdict(float)
    for size, length_m in zip(sizes, lengths_m, strict=True):
        totals[size] += float(length_m)
    return [PipeOrder(part, size, totals[size]) for size in sorted(totals, reverse=True)]


def yearly_share(interest: float, life_years: float, upkeep: float) -> float:
    """Return the share of an investment that is paid each year: capital recovery plus upkeep."""
    if interest < 1e-9:
        return 1 / life_years + upkeep
    return float(interest / (1 - (1 + interest) ** -life_years)) + upkeep


@dataclass(frozen=True)
class Costs:
    """The prices of a drip system, and how much it is used. All money is in one currency."""

    yearly_share: float
    """The share of the investment that is paid each year: capital recovery plus upkeep."""
    power_per_kwh: float
    """The price of electricity."""
    pump_efficiency: float
    """The efficiency of the pump and its motor together, from 0 to 1."""
    hours_per_year: float = 0
    """The hours for which one subunit waters in a year."""
    gross_m3_ha: float = 0
    """The water given in a year. It is used only if `hours_per_year` is 0."""
    water_per_m3: float = 0
    """The price of water."""
    pump_station: float = 0
    """The investment in the pump station."""

    @property
    def lift_per_m3_m(self) -> float:
        """The cost of lifting 1 m³ by 1 m."""
        return self.power_per_kwh / (M3_M_PER_KWH * self.pump_efficiency)

    def yearly_m3(self, flow_m3_h: Amount, area_ha: Amount) -> Amount:
        """Return the water that a subunit with this flow rate and area uses in a year."""
        hours = self.hours_per_year
        return hours * flow_m3_h if hours else self.gross_m3_ha * area_ha
