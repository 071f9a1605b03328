"""A field: its crop, its soil and how it is watered."""

from bisect import bisect_right
from datetime import date, timedelta
from itertools import accumulate
from typing import Annotated

import pydantic

from mirab.config.sections import Id, Section
from mirab.config.site.crop import CropConfig
from mirab.config.site.soil import LayerConfig, SoilConfig
from mirab.domain.season import Mode
from mirab.optimizers.crop.records import DEFAULT_MODEL, Model, YieldBasis

M3_PER_MM_HA = 10

_Range = tuple[float, float]


def _for_each_stage(given: object) -> object:
    match given:
        case [int() | float(), int() | float()]:
            return (given,) * 4
        case [[_, _], [_, _], [_, _], [_, _]]:
            return given
    raise ValueError("write [least, most], or four such pairs, one for each stage of the crop")


def _check_ranges(ranges: tuple[_Range, ...]) -> tuple[_Range, ...]:
    for least, most in ranges:
        if not 0 <= least <= most <= 1000:
            raise ValueError(
                f"[{least:g}, {most:g}] is no range from 0 to 1000. Write the least, then the most"
            )
    if not any(most for _, most in ranges):
        raise ValueError("the most is 0, which allows no watering. Raise it")
    return ranges


RangeByStage = Annotated[
    tuple[_Range, ...],
    pydantic.BeforeValidator(_for_each_stage),
    pydantic.AfterValidator(_check_ranges),
]


class IrrigationConfig(Section):
    depth_mm: RangeByStage = pydantic.Field(((10, 50),) * 4)
    """The least and the most gross water of one watering; or four such pairs, by stage."""
    wetted_depth_cm: RangeByStage | None = None
    """How deep one watering must and may wet the soil; or four such pairs, by stage."""
    max_events: int | None = pydantic.Field(None, ge=1, le=365)
    """The most waterings in the whole season. Left out, as many as the crop calls for."""
    min_interval_days: int = pydantic.Field(1, ge=1, le=365)
    """The least number of days from one planned watering to the next."""
    skip_rain_mm: float = pydantic.Field(15, gt=0)
    """No watering is planned for a day with this much rain, fallen or forecast."""
    efficiency: float = pydantic.Field(0.85, ge=0.1, le=1)
    """The share of the gross water that enters the soil."""
    wetted_fraction: float = pydantic.Field(1, ge=0.05, le=1)
    """The share of the surface that a watering wets: about 0.35 for drip. `layered` ignores it."""
    flow_m3_h: float | None = pydantic.Field(None, gt=0)
    """What flows while the valve is open."""
    cycle_min: float | None = pydantic.Field(None, ge=1)
    """The longest that the valve stays open before the water is left to soak in."""
    soak_min: float = pydantic.Field(30, ge=0)
    """The pause between two cycles."""


class OutletConfig(Section):
    """The canal outlet that feeds a field."""

    canal: Id
    """The canal's id."""
    id: Id
    """The outlet's id on that canal."""
    site: Id | None = None
    """The site whose controller runs the canal. Left out, this one."""


class FieldConfig(Section):
    id: Id
    """Its name in topics, reports and commands."""
    area_ha: float = pydantic.Field(gt=0, le=100_000)
    """The area that is watered."""
    planted: date = pydantic.Field(ge=date(1900, 1, 1), le=date(2200, 1, 1))
    """Day 0 of the season."""
    crop: CropConfig
    """A preset's name, or a table."""
    soil: SoilConfig
    """A preset's name, or a table."""
    model: Model = DEFAULT_MODEL
    """The water balance: `layered`, `fao56` or `canopy`."""
    yield_basis: YieldBasis | None = None
    """The water use whose shortfall costs yield. Left out, the model's own."""
    quota_mm: float | None = pydantic.Field(None, ge=0)
    """The season's gross water, manual runs included."""
    used_mm: float | None = pydantic.Field(None, ge=0)
    """For a first start in mid-season: the gross water given so far."""
    depletion_mm: float | None = pydantic.Field(None, ge=0)
    """For a first start in mid-season: what the root zone lacks of field capacity that day."""
    as_of: date | None = None
    """The morning on which those two were true. Left out, the day Mirab first sees the field."""
    mode: Mode = "advise"
    """`auto` follows the plan; `advise` obeys manual runs only; `off` does neither."""
    valve: Id | None = None
    """The `[[valve]]` that waters it."""
    supply: Id | None = None
    """The `[[supply]]` that it draws from."""
    outlet: OutletConfig | None = None
    """The canal outlet that feeds it."""
    irrigation: IrrigationConfig = IrrigationConfig()
    """How it is watered."""

    @property
    def season_days(self) -> int:
        return sum(self.crop.stage_days)

    @property
    def last_day(self) -> date:
        return self.planted + timedelta(self.season_days - 1)

    @property
    def stated_on(self) -> date | None:
        """The date of `used_mm` and `depletion_mm`, if there is one and either is given."""
        return None if self.used_mm is None and self.depletion_mm is None else self.as_of

    @property
    def layers(self) -> tuple[LayerConfig, ...]:
        return self.soil.profile(self.crop.root_depth_m[1])

    @property
    def m3_per_mm(self) -> float:
        return M3_PER_MM_HA * self.area_ha

    def mm_in(self, seconds: float) -> float:
        """The gross depth that its valve gives in so long."""
        return (self.irrigation.flow_m3_h or 0) * seconds / 3600 / self.m3_per_mm

    def stage(self, day: date) -> int:
        """From 0 to 3. A day outside the season counts in the nearest stage."""
        ends = list(accumulate(self.crop.stage_days[:3]))
        return bisect_right(ends, (day - self.planted).days)

    def least_mm(self, day: date) -> float:
        return self.irrigation.depth_mm[self.stage(day)][0]

    def most_mm(self, day: date) -> float:
        return self.irrigation.depth_mm[self.stage(day)][1]
