"""What pipes cost, to buy and by the year."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from mirab.optimizers.pipes.arrays import Floats

Amount = TypeVar("Amount", float, Floats)

M3_M_PER_KWH = 367.2
"""One kilowatt-hour lifts this many cubic metres of water by a metre."""


class NoDesignError(Exception):
    """No design keeps the limits. The message names the one that binds, and what relaxes it."""


class PipeSize(NamedTuple):
    """One line of a price list. Lists are ordered from the narrowest bore to the widest."""

    inner_mm: float
    price_per_m: float
    outer_mm: float | None = None

    @property
    def name_mm(self) -> float:
        """The size that the pipe is sold under."""
        return self.outer_mm or self.inner_mm


class PipeOrder(NamedTuple):
    """One line of a bill of materials."""

    part: str
    size: PipeSize
    length_m: float

    @property
    def cost(self) -> float:
        return self.length_m * self.size.price_per_m


def bill(part: str, sizes: Iterable[PipeSize], lengths_m: Iterable[float]) -> list[PipeOrder]:
    """The length of each size, widest first."""
    totals: defaultdict[PipeSize, float] = defaultdict(float)
    for size, length_m in zip(sizes, lengths_m, strict=True):
        totals[size] += float(length_m)
    return [PipeOrder(part, size, totals[size]) for size in sorted(totals, reverse=True)]


def yearly_share(interest: float, life_years: float, upkeep: float) -> float:
    """The part of an investment that is paid each year: capital recovery, and upkeep."""
    if interest < 1e-9:
        return 1 / life_years + upkeep
    return float(interest / (1 - (1 + interest) ** -life_years)) + upkeep


@dataclass(frozen=True)
class Costs:
    """The prices of a drip system. Its use is a subunit's hours, or else the water a hectare."""

    yearly_share: float
    power_per_kwh: float
    pump_efficiency: float
    hours_per_year: float = 0
    gross_m3_ha: float = 0
    water_per_m3: float = 0
    pump_station: float = 0

    @property
    def lift_per_m3_m(self) -> float:
        return self.power_per_kwh / (M3_M_PER_KWH * self.pump_efficiency)

    def yearly_m3(self, flow_m3_h: Amount, area_ha: Amount) -> Amount:
        return (
            self.hours_per_year * flow_m3_h if self.hours_per_year else self.gross_m3_ha * area_ha
        )
