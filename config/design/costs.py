"""The [costs] table of a drip design, and price lists of pipe."""

from pathlib import Path
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from mirab.config.errors import BadInputError
from mirab.config.sections import InvalidKeyError, Section
from mirab.config.table.columns import NumberColumn
from mirab.config.table.reader import read_table
from mirab.domain.phrases import quantity
from mirab.optimizers.pipes.records import Costs, PipeSize, yearly_share

Price = Annotated[float, Field(ge=0, le=1e12)]
Slope = Annotated[float, Field(ge=-1, le=1)]
"""The fall over the run. It is negative for a rise."""


MOST_SIZES = 40
_INNER = NumberColumn(
    "inner", "mm", aliases=("inner_diameter", "bore", "内径"), least=2, most=10_000
)
_OUTER = NumberColumn(
    "outer", "mm", aliases=("outer_diameter", "外径"), required=False, most=10_000
)
_PRICE = NumberColumn("price", "per m", aliases=("cost", "单价"), least=0, most=1e9)


class CostsTable(Section):
    """The [costs] table: finance, energy and water."""

    interest: float = Field(ge=0, le=1)
    """The yearly rate: 0.07 for 7 %."""
    life_years: float = Field(ge=1, le=200)
    """The years over which the investment is paid off."""
    upkeep: float = Field(0, ge=0, le=1)
    """The yearly cost of upkeep, as a share of the investment."""
    power_per_kwh: Price
    """The price of electricity."""
    pump_efficiency: float = Field(ge=0.05, le=1)
    """The efficiency of the pump and its motor together."""
    hours_per_year: float | None = Field(None, ge=1, le=8784)
    """The hours for which one subunit waters in a year."""
    net_need_m3_ha: float | None = Field(None, ge=1, le=100_000)
    """The crop's net need in a year. It can be given instead of the hours."""
    application_efficiency: float = Field(0.9, ge=0.1, le=1)
    """The share of the water that meets that need."""
    water_per_m3: Price = 0
    """The price of water."""

    @model_validator(mode="after")
    def _check_use(self) -> Self:
        if self.hours_per_year is None and self.net_need_m3_ha is None:
            raise ValueError("energy depends on use. Add hours_per_year, or net_need_m3_ha")
        if self.hours_per_year and self.net_need_m3_ha:
            raise InvalidKeyError(("net_need_m3_ha",), "hours_per_year is given too. Keep one")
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


class PriceFormula(NamedTuple):
    """The price of a metre as a + b·D^α, with the bore D in metres."""

    a: float
    b: float
    alpha: float

    def price_per_m(self, inner_mm: float) -> float:
        return float(self.a + self.b * (inner_mm / 1000) ** self.alpha)


def read_prices(path: Path, formula: PriceFormula | None = None) -> tuple[PipeSize, ...]:
    """Read a price list, sorted from the narrowest pipe. With a formula, it needs no prices."""
    table = read_table(path, [_INNER, _OUTER] if formula else [_INNER, _OUTER, _PRICE])
    if not table.rows:
        raise BadInputError(
            f"{path}, line {len(table.titles) + 1}: the price list is empty below its headings. "
            "Add a line for each size of pipe."
        )
    if len(table) > MOST_SIZES:
        raise table.rows[MOST_SIZES].error(
            f"{MOST_SIZES} sizes is the limit. Keep the likely ones."
        )
    sizes: dict[float, PipeSize] = {}
    for row in table:
        inner_mm, outer_mm = row[_INNER], row.get(_OUTER)
        if outer_mm is not None and outer_mm < inner_mm:
            outer = quantity(outer_mm, "g (mm)")
            raise row.error(f"the outer size {outer} is less than the bore. Swap the two.")
        price = formula.price_per_m(inner_mm) if formula else row[_PRICE]
        size = PipeSize(inner_mm, price, outer_mm)
        if sizes.setdefault(inner_mm, size) != size:
            bore = quantity(inner_mm, "g mm")
            raise row.error(f"the bore {bore} is listed twice. Keep one line.")
    return tuple(sorted(sizes.values()))
