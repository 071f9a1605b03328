"""Everything that planning needs to know of one field on one day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from mirab.config.site import FieldConfig, Site, SupplyConfig
from mirab.domain.season import FieldFacts
from mirab.domain.stages import SeasonStages
from mirab.optimizers.crop import Layer, Planting, Soil, Weather
from mirab.planning.field.stages import season_stages
from mirab.planning.weather.outlook import Outlook, outlook
from mirab.planning.weather.record import WeatherFacts

_GRACE_DAYS = 5
"""A first start this soon after planting has missed nothing of importance."""


@dataclass(frozen=True)
class FieldContext:
    """A field's settings, facts and weather on one day, with the values that follow from them.

    A `date` is a local date. A day that is an `int` counts from planting.
    """

    site: Site
    config: FieldConfig
    """The field as the site file gives it. For the dates of its season, use `field`."""
    today: date
    facts: FieldFacts
    weather: WeatherFacts
    neighbours: tuple["FieldContext", ...] = ()
    """The contexts of the site's fields, if they are known."""

    @cached_property
    def stages(self) -> SeasonStages:
        return season_stages(self.site, self.config, self.today, self.facts, self.weather)

    @cached_property
    def field(self) -> FieldConfig:
        """The field, with the stages that follow from the weather and the farmer's reports."""
        return self.config.with_stage_days(self.stages.days)

    @property
    def fields_on_supply(self) -> list[FieldConfig]:
        """This field and those that share its supply, each with its stages as far as known."""
        known = {context.config.id: context for context in (*self.neighbours, self)}
        fed = (field for field in self.site.fields if field.supply == self.config.supply)
        return [known[field.id].field if field.id in known else field for field in fed]

    def day_of(self, day: date) -> int:
        return (day - self.field.planted).days

    def date_of(self, day: int) -> date:
        return self.field.planted + timedelta(day)

    def by_day(self, by_date: Mapping[date, float]) -> dict[int, float]:
        """Return the values that fall within the season, by the day from planting."""
        first, last = self.field.planted, self.field.last_day
        return {self.day_of(day): mm for day, mm in by_date.items() if first <= day <= last}

    @property
    def day(self) -> int:
        """The first day that is not past: 0 before planting, the season's length after harvest."""
        return min(max(self.day_of(self.today), 0), self.field.season_days)

    @property
    def is_growing(self) -> bool:
        return self.field.planted <= self.today <= self.field.last_day

    @cached_property
    def guessed_days(self) -> int:
        """The number of days from planting of which the controller knows nothing."""
        days = min(self.day_of(self.facts.known_from), self.day)
        return days if days > _GRACE_DAYS else 0

    @property
    def supply(self) -> SupplyConfig | None:
        return self.site.supply_of(self.field)

    @cached_property
    def planting(self) -> Planting:
        return make_planting(self.site, self.field)

    @cached_property
    def outlook(self) -> Outlook:
        field = self.field
        return outlook(self.site, self.weather, field.planted, field.season_days, self.today)

    @cached_property
    def years(self) -> tuple[Weather, ...]:
        """The season's possible weather, with the rain that the farmer entered."""
        entered_mm = self.by_day(self.facts.rain_mm)
        years = self.outlook.years
        return tuple(with_rain(year, entered_mm) for year in years) if entered_mm else years

    @cached_property
    def median_year(self) -> Weather:
        """The possible year whose need for irrigation is the median."""
        ranked = sorted(self.years, key=lambda year: (year.reference_mm - year.rain_mm).sum())
        return ranked[len(ranked) // 2]

    @cached_property
    def measured_dates(self) -> frozenset[date]:
        """The dates with measured weather. For a past season, some may be after `today`."""
        days = (*self.outlook.past, *self.outlook.forecast)
        return frozenset(day.date for day in days if not day.estimated and day.source != "forecast")

    @property
    def knows_coming_weather(self) -> bool:
        """Whether days are left, and all are on record, as when a past season is planned."""
        days = range(self.day, self.field.season_days)
        return bool(days) and all(self.date_of(day) in self.measured_dates for day in days)

    @property
    def rain_today_mm(self) -> float:
        """The rain that is known to have fallen so far today."""
        return self.facts.rain_mm.get(self.today, self.outlook.rain_today_mm)

    @cached_property
    def watered_mm(self) -> dict[int, float]:
        return self.by_day(self.facts.watered_mm)

    @property
    def used_mm(self) -> float:
        """The gross water that has been given so far, or is certain to be."""
        facts = self.facts
        return (facts.used_before_mm or 0) + sum(facts.watered_mm.values()) + facts.owed_mm

    @property
    def given_today_mm(self) -> float:
        """The gross water that has been given today, or is certain to be."""
        return self.facts.watered_mm.get(self.today, 0.0) + self.facts.owed_mm

    @property
    def still_planned_mm(self) -> dict[int, float]:
        """The last plan's irrigations from today on."""
        coming = (water for water in self.facts.previous or () if water.date >= self.today)
        return self.by_day({water.date: water.depth_mm for water in coming})


def with_neighbours(contexts: Sequence[FieldContext]) -> list[FieldContext]:
    """Return the contexts, each knowing the seasons of the others."""
    return [replace(context, neighbours=tuple(contexts)) for context in contexts]


def first_facts(field: FieldConfig, day: date) -> FieldFacts:
    """Return what the site file states of a season that is first seen on this day."""
    stated_on = field.stated_on or day
    if field.stated_on and not field.planted <= stated_on <= day:
        return FieldFacts(day, quota_mm=field.quota_mm)
    stated_mm = {} if field.depletion_mm is None else {stated_on: field.depletion_mm}
    unseen_days = (day - stated_on).days
    return FieldFacts(stated_on, field.used_mm, stated_mm, field.quota_mm, unseen_days=unseen_days)


def make_planting(site: Site, field: FieldConfig) -> Planting:
    """Return a field's settings in the form that the crop model takes."""
    soil = field.soil
    layers = (
        Layer(layer.bottom_cm, layer.field_capacity, layer.wilting_point, soil.initial_in(layer))
        for layer in field.layers
    )
    return Planting(
        crop=field.crop.for_model(field.model, site.weather.reference),
        soil=Soil(
            layers=tuple(layers),
            evaporation_depth_cm=soil.evaporation_depth_cm,
            readily_evaporable_mm=soil.readily_evaporable_mm,
            curve_number=soil.curve_number,
            groundwater_rise_mm_day=soil.groundwater_rise_mm_day,
            goes_deeper=not soil.layers,
        ),
        model=field.model,
        yield_basis=field.yield_basis,
        tall_reference=site.weather.reference == "tall",
        efficiency=field.irrigation.efficiency,
        wetted_fraction=field.irrigation.wetted_fraction,
    )


def with_rain(year: Weather, by_day_mm: Mapping[int, float]) -> Weather:
    """Return a copy of the weather in which the rain of some days is replaced."""
    rain_mm = year.rain_mm.copy()
    rain_mm[list(by_day_mm)] = list(by_day_mm.values())
    return replace(year, rain_mm=rain_mm)
