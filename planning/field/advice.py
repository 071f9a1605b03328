"""Turn a search's result into advice, with dates in place of day numbers and with a reason."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

from mirab.domain.alert import InputWarning
from mirab.domain.phrases import phrase
from mirab.domain.plan import Advice, Irrigation, Plan, SoilDay
from mirab.optimizers.crop import Day, Schedule, root_zone, simulate
from mirab.planning.field.context import FieldContext
from mirab.planning.field.reasons import missing_facts, plan_reason
from mirab.planning.field.search import SearchResult
from mirab.planning.field.state_estimate import guessed_depletion_mm


def make_advice(result: SearchResult) -> Advice:
    context, estimate, plans = result.context, result.estimate, result.plans
    zone = root_zone(context.planting, estimate.state)
    chosen = _dated_plan(context, plans.chosen)
    days = (*_past_days(result), *_coming_days(result))
    is_over = context.today > context.field.last_day
    return Advice(
        day=context.today,
        phase="growing" if context.is_growing else "harvested" if is_over else "before_planting",
        quota_mm=result.quota_mm,
        depletion_mm=zone.depletion_mm,
        water_m3_m3=zone.water_m3_m3,
        chosen=chosen,
        front=tuple(_dated_plan(context, schedule) for schedule in plans.front),
        likely_yield=plans.likely_yield,
        reason=plan_reason(context, chosen, result.quota_mm, zone.depletion_mm, days),
        days=days,
        rain_today_mm=context.rain_today_mm,
        missing=missing_facts(context, soil_is_known=estimate.is_known),
        doubts=() if is_over else (*estimate.warnings, *_weather_warnings(context)),
    )


def _dated_plan(context: FieldContext, schedule: Schedule) -> Plan:
    irrigations = (Irrigation(context.date_of(d), mm) for d, mm in schedule.irrigation_mm.items())
    water_mm = round(context.used_mm + schedule.water_mm, 6)
    return Plan(water_mm, schedule.relative_yield, tuple(irrigations))


def soil_day(context: FieldContext, day: Day) -> SoilDay:
    """Return a simulated day as the dated record that reports use."""
    date = context.date_of(day.day)
    return SoilDay(
        date=date,
        rain_mm=day.rain_mm,
        irrigation_mm=day.irrigation_mm,
        demand_mm=day.demand_mm,
        depletion_mm=day.root_zone.depletion_mm,
        stress_mm=day.root_zone.stress_mm,
        capacity_mm=day.root_zone.capacity_mm,
        estimated=day.day < context.guessed_days or date not in context.measured_dates,
    )


def _past_days(result: SearchResult) -> Iterator[SoilDay]:
    """Yield the past days, as corrected by guesses, stated depletions and probes."""
    context, estimate = result.context, result.estimate
    for day, end in zip(estimate.days, estimate.states[1:], strict=True):
        soil = soil_day(context, day)
        if end.day < context.guessed_days:
            guess_mm = guessed_depletion_mm(soil.depletion_mm, soil.stress_mm)
            soil = replace(soil, depletion_mm=guess_mm)
        elif end is not day.state:
            corrected_mm = root_zone(context.planting, end).depletion_mm
            probe_mm = estimate.probe_depletions_mm.get(end.day)
            soil = replace(soil, depletion_mm=corrected_mm, probe_depletion_mm=probe_mm)
        yield soil


def _coming_days(result: SearchResult) -> Iterator[SoilDay]:
    context, start = result.context, result.estimate.state
    irrigation_mm = dict(result.plans.chosen.irrigation_mm)
    if context.is_growing:
        irrigation_mm[context.day] = irrigation_mm.get(context.day, 0.0) + context.given_today_mm
    season = simulate(context.planting, context.median_year, irrigation_mm, start=start)
    return (soil_day(context, day) for day in season.days)


def _weather_warnings(context: FieldContext) -> Iterator[InputWarning]:
    """Yield the outlook's warnings, joined into one."""
    if warnings := context.outlook.warnings:
        message = reduce(lambda a, b: phrase("{first} {second}", first=a, second=b), warnings)
        yield InputWarning("weather", context.site.place.id, message)
