"""The [costs] table of a drip design."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mirab.config.sections import MisplacedError, Section
from mirab.optimizers.pipes.costs import Costs, yearly_share

Price = Annotated[float, Field(ge=0, le=1e12)]
Slope = Annotated[float, Field(ge=-1, le=1)]
"""Fall over run; negative for a rise."""


class CostsTable(Section):
    interest: float = Field(ge=0, le=1)
    """A year's rate: 0.07 for 7 %."""
    life_years: float = Field(ge=1, le=200)
    """Over which the investment is paid off."""
    upkeep: float = Field(0, ge=0, le=1)
    """A year's share of the investment."""
    power_per_kwh: Price
    """The price of electricity."""
    pump_efficiency: float = Field(ge=0.05, le=1)
    """Of pump and motor together."""
    hours_per_year: float | None = Field(None, ge=1, le=8784)
    """That one subunit waters."""
    net_need_m3_ha: float | None = Field(None, ge=1, le=100_000)
    """The crop's need in a year, in place of the hours."""
    application_efficiency: float = Field(0.9, ge=0.1, le=1)
    """The share of the water that meets that need."""
    water_per_m3: Price = 0
    """The price of water."""

    @model_validator(mode="after")
    def _check_use(self) -> Self:
        if self.hours_per_year is None and self.net_need_m3_ha is None:
            raise ValueError("energy depends on use. Add hours_per_year, or net_need_m3_ha")
        if self.hours_per_year and self.net_need_m3_ha:
            raise MisplacedError(("net_need_m3_ha",), "hours_per_year is given too. Keep one")
        return self

    def record(self, pump_station: float = 0) -> Costs:
        return Costs(
            yearly_share(self.interest, self.life_years, self.upkeep),
            self.power_per_kwh,
            self.pump_efficiency,
            self.hours_per_year or 0,
            (self.net_need_m3_ha or 0) / self.application_efficiency,
            self.water_per_m3,
            pump_station,
        )
