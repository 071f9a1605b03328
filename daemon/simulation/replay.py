"""Replay a past season through the real controller, which sees no weather ahead of its day."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from math import inf

from mirab.config.errors import BadInputError
from mirab.config.site import FieldConfig, Site, ValveConfig
from mirab.config.site.operation import DashboardsConfig
from mirab.daemon.simulation.sandbox import Sandbox
from mirab.domain.dates import midnight
from mirab.domain.plan import Advice, Irrigation, ReplayResult
from mirab.domain.season import FieldFacts
from mirab.domain.views import FieldView
from mirab.optimizers.crop import simulate
from mirab.planning.field.context import FieldContext
from mirab.planning.field.planner import advise
from mirab.planning.weather.outlook import outlook
from mirab.planning.weather.record import WeatherFacts

_HOURS_FOR_A_WATERING = 6
"""A field with no stated flow rate is assumed to need this long for its deepest watering."""


def season_of(site: Site) -> tuple[date, int]:
    """Return the first planting date, and the days until the last harvest, seen afterwards."""
    first = min(field.planted for field in site.fields)
    last = max(_in_hindsight(site, field).last_day for field in site.fields)
    return first, (last - first).days + 1


def replay(
    site: Site, *, seed: int = 0, day_done: Callable[[], None] = lambda: None
) -> list[ReplayResult]:
    """Run every field in `auto` mode from planting to harvest, and return how each did."""
    site = _isolated(site)
    for field in site.fields:
        _check_record(site, field)
    first, zone = min(field.planted for field in site.fields), site.place.timezone
    sandbox = Sandbox(site, midnight(first, zone), partial(_advise_blind, seed=seed))
    today = first
    while any(field.stage != "harvested" for field in sandbox.controller.view(history=0).fields):
        today += timedelta(days=1)
        sandbox.run_until(midnight(today, zone))
        for alert in sandbox.controller.alerts.active:
            if alert.kind in ("planner", "defect"):
                raise RuntimeError(f"On {today}: {alert.message}")
        day_done()
    views = sandbox.controller.view(history=2 * (today - first).days).fields
    pairs = zip(site.fields, views, strict=True)
    return [_result(site, field, view, view.advice) for field, view in pairs if view.advice]


def _result(site: Site, field: FieldConfig, view: FieldView, advice: Advice) -> ReplayResult:
    """Return what a field was given, with the yield that `mirab simulate` finds for that."""
    irrigations = tuple(
        Irrigation(run.start.astimezone(site.place.timezone).date(), run.depth_mm)
        for run in reversed(view.history)
        if run.depth_mm > 0
    )
    facts = FieldFacts(field.planted, stages=advice.stages)
    over = FieldContext(site, field, advice.day, facts, WeatherFacts())
    given_mm = over.by_day({day.date: day.irrigation_mm for day in advice.days})
    harvest = simulate(over.planting, over.years[0], given_mm).relative_yield
    return ReplayResult(field.id, advice.quota_mm, view.used_mm, harvest, irrigations)


def _advise_blind(
    site: Site, today: date, facts: Mapping[str, FieldFacts], weather: WeatherFacts, seed: int
) -> dict[str, Advice]:
    return advise(site, today, facts, replace(weather, hidden_from=today), seed=seed)


def _in_hindsight(site: Site, field: FieldConfig) -> FieldConfig:
    """Return the field with the stages that its whole record gives. The controller never has it."""
    return FieldContext(site, field, field.planted, FieldFacts(field.planted), WeatherFacts()).field


def _check_record(site: Site, field: FieldConfig) -> None:
    # A record that covers the calendar is enough, even if cool weather makes the season longer.
    days = min(field.season_days, _in_hindsight(site, field).season_days)
    season = outlook(site, WeatherFacts(), field.planted, days, field.planted + timedelta(days))
    missing = [day.date for day in season.past if day.estimated]
    if len(missing) > days / 10:
        raise BadInputError(
            f"{site.weather.file or '[weather]'} lacks {len(missing)} days of the season of"
            f' "{field.id}", from {missing[0]}. A replay needs a past season: give its weather'
            " file, or change planted."
        )


def _isolated(site: Site) -> Site:
    """Return the site with simulated valves, and without anything that reaches the outside."""
    return site.model_copy(
        update={
            "fields": tuple(_automatic(site, field) for field in site.fields),
            "valves": tuple(ValveConfig(id=field.id) for field in site.fields),
            "supplies": tuple(
                supply.model_copy(update={"pump": None, "meter": None}) for supply in site.supplies
            ),
            "weather": site.weather.model_copy(update={"open_meteo": None}),
            "dashboards": DashboardsConfig(home_assistant=False),
            "sensors": (),
            "canals": (),
            "notify": (),
        }
    )


def _automatic(site: Site, field: FieldConfig) -> FieldConfig:
    deepest_m3 = max(most for _, most in field.irrigation.depth_mm) * field.m3_per_mm
    supply = site.supply_of(field)
    usual_m3_h = min(deepest_m3 / _HOURS_FOR_A_WATERING, supply.flow_m3_h or inf if supply else inf)
    flow_m3_h = field.irrigation.flow_m3_h or usual_m3_h
    return field.model_copy(
        update={
            "mode": "auto",
            "valve": field.id,
            "outlet": None,
            "used_mm": None,
            "depletion_mm": None,
            "irrigation": field.irrigation.model_copy(update={"flow_m3_h": flow_m3_h}),
        }
    )
