"""One field on one day: its settings, facts and weather, brought together."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from mirab.config.site import Site
from mirab.config.site.field import FieldConfig
from mirab.config.site.operation import SupplyConfig
from mirab.domain.season import FieldFacts
from mirab.optimizers.crop import Crop, Layer, Planting, Soil, Weather
from mirab.planning.weather.facts import WeatherFacts
from mirab.planning.weather.outlook import Outlook, outlook

_GRACE_DAYS = 5
"""Little can have happened to a field this soon after planting."""


@dataclass(frozen=True)
class FieldContext:
    site: Site
    field: FieldConfig
    today: date
    facts: FieldFacts
    weather: WeatherFacts

    @cached_property
    def planting(self) -> Planting:
        return planting_of(self.site, self.field)

    @cached_property
    def outlook(self) -> Outlook:
        field = self.field
        return outlook(self.site, self.weather, field.planted, field.season_days, self.today)

    @cached_property
    def years(self) -> tuple[Weather, ...]:
        """The ways in which the season may go, with the rain that the farmer entered."""
        entered_mm = self.by_day(self.facts.rain_mm)
        years = self.outlook.years
        return tuple(with_rain(year, entered_mm) for year in years) if entered_mm else years

    @cached_property
    def middling_year(self) -> Weather:
        """The one whose need for irrigation is the median."""
        ranked = sorted(self.years, key=lambda year: (year.reference_mm - year.rain_mm).sum())
        return ranked[len(ranked) // 2]

    @cached_property
    def measured_dates(self) -> frozenset[date]:
        """Those on record, which for a season gone by may lie after `today`."""
        days = (*self.outlook.past, *self.outlook.forecast)
        return frozenset(day.date for day in days if not day.estimated and day.source != "forecast")

    @cached_property
    def watered_mm(self) -> dict[int, float]:
        return self.by_day(self.facts.watered_mm)

    def day_of(self, day: date) -> int:
        return (day - self.field.planted).days

    def date_of(self, day: int) -> date:
        return self.field.planted + timedelta(day)

    def by_day(self, by_date: Mapping[date, float]) -> dict[int, float]:
        """The values that fall within the season, by the day from planting."""
        first, last = self.field.planted, self.field.last_day
        return {self.day_of(day): mm for day, mm in by_date.items() if first <= day <= last}

    @property
    def day(self) -> int:
        """The first day that is not past: 0 before planting, the season's length after harvest."""
        return min(max(self.day_of(self.today), 0), self.field.season_days)

    @property
    def supply(self) -> SupplyConfig | None:
        return self.site.supply_of(self.field)

    @property
    def is_growing(self) -> bool:
        return self.field.planted <= self.today <= self.field.last_day

    @cached_property
    def guessed_days(self) -> int:
        """How many days, from planting, went by before the controller came."""
        days = min(self.day_of(self.facts.known_from), self.day)
        return days if days > _GRACE_DAYS else 0

    @property
    def used_mm(self) -> float:
        """Gross water given so far, or certain to be."""
        facts = self.facts
        return (facts.used_before_mm or 0) + sum(facts.watered_mm.values()) + facts.owed_mm

    @property
    def given_today_mm(self) -> float:
        return self.facts.watered_mm.get(self.today, 0.0) + self.facts.owed_mm

    @property
    def still_planned_mm(self) -> dict[int, float]:
        """What the last plan had from today on."""
        planned = self.facts.previous or ()
        return self.by_day(
            {each.date: each.depth_mm for each in planned if each.date >= self.today}
        )

    @property
    def rain_today_mm(self) -> float:
        """What is known to have fallen so far."""
        return self.facts.rain_mm.get(self.today, self.outlook.rain_today_mm)


def with_rain(year: Weather, by_day_mm: Mapping[int, float]) -> Weather:
    rain_mm = year.rain_mm.copy()
    rain_mm[list(by_day_mm)] = list(by_day_mm.values())
    return replace(year, rain_mm=rain_mm)


def planting_of(site: Site, field: FieldConfig) -> Planting:
    crop, soil = field.crop, field.soil
    return Planting(
        crop=Crop(
            stage_days=crop.stage_days,
            kcb=crop.kcb_for(site.weather.reference),
            root_depth_m=crop.root_depth_m,
            jensen=crop.jensen,
            height_m=crop.height_m,
            depletion_fraction=crop.depletion_fraction,
        ),
        soil=Soil(
            layers=tuple(
                Layer(
                    each.bottom_cm, each.field_capacity, each.wilting_point, soil.initial_in(each)
                )
                for each in field.layers
            ),
            evaporation_depth_cm=soil.evaporation_depth_cm,
            readily_evaporable_mm=soil.readily_evaporable_mm,
            curve_number=soil.curve_number,
            groundwater_rise_mm_day=soil.groundwater_rise_mm_day,
        ),
        model=field.model,
        yield_basis=field.yield_basis,
        tall_reference=site.weather.reference == "tall",
        efficiency=field.irrigation.efficiency,
        wetted_fraction=field.irrigation.wetted_fraction,
    )


def first_facts(field: FieldConfig, day: date) -> FieldFacts:
    """All that the site file tells of a season that is first seen on this day."""
    stated_on = field.stated_on or day
    if field.stated_on and not field.planted <= stated_on <= day:
        return FieldFacts(day, quota_mm=field.quota_mm)
    stated_mm = {} if field.depletion_mm is None else {stated_on: field.depletion_mm}
    unseen_days = (day - stated_on).days
    return FieldFacts(stated_on, field.used_mm, stated_mm, field.quota_mm, unseen_days=unseen_days)
