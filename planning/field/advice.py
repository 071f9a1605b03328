"""A draft as advice: dates for days, and words for reasons."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

from mirab.domain.alert import InputWarning
from mirab.domain.phrases import phrase
from mirab.domain.plan import Advice, Irrigation, Plan, SoilDay
from mirab.optimizers.crop import Day, Schedule, root_zone, simulate
from mirab.planning.field.context import FieldContext
from mirab.planning.field.reasons import missing, reason
from mirab.planning.field.search import SearchResult
from mirab.planning.field.state_estimate import guessed_depletion_mm


def advice_from(draft: SearchResult) -> Advice:
    now, past, plans = draft.now, draft.past, draft.plans
    zone = root_zone(now.planting, past.state)
    chosen = _plan(now, plans.chosen)
    days = (*_past_days(draft), *_coming_days(draft))
    is_over = now.today > now.field.last_day
    return Advice(
        day=now.today,
        phase="growing" if now.is_growing else "harvested" if is_over else "before_planting",
        quota_mm=draft.quota_mm,
        depletion_mm=zone.depletion_mm,
        water_m3_m3=zone.water_m3_m3,
        chosen=chosen,
        front=tuple(_plan(now, schedule) for schedule in plans.front),
        likely_yield=plans.likely_yield,
        reason=reason(now, chosen, draft.quota_mm, days),
        days=days,
        rain_today_mm=now.rain_today_mm,
        missing=missing(now, soil_is_known=past.is_known),
        doubts=() if is_over else (*past.doubts, *_weather_doubts(now)),
    )


def _plan(now: FieldContext, schedule: Schedule) -> Plan:
    return Plan(
        water_mm=round(now.used_mm + schedule.water_mm, 6),
        relative_yield=schedule.relative_yield,
        irrigations=tuple(
            Irrigation(now.date_of(day), mm) for day, mm in schedule.irrigation_mm.items()
        ),
    )


def soil_day(now: FieldContext, day: Day) -> SoilDay:
    date = now.date_of(day.day)
    return SoilDay(
        date=date,
        rain_mm=day.rain_mm,
        irrigation_mm=day.irrigation_mm,
        demand_mm=day.demand_mm,
        depletion_mm=day.root_zone.depletion_mm,
        stress_mm=day.root_zone.stress_mm,
        capacity_mm=day.root_zone.capacity_mm,
        estimated=day.day < now.guessed_days or date not in now.measured_dates,
    )


def _past_days(draft: SearchResult) -> Iterator[SoilDay]:
    now, past = draft.now, draft.past
    for day, end in zip(past.days, past.states[1:], strict=True):
        told = soil_day(now, day)
        if end.day < now.guessed_days:
            guess_mm = guessed_depletion_mm(told.depletion_mm, told.stress_mm)
            told = replace(told, depletion_mm=guess_mm)
        elif end is not day.state:
            told = replace(
                told,
                depletion_mm=root_zone(now.planting, end).depletion_mm,
                probe_depletion_mm=past.seen_depletions_mm.get(end.day),
            )
        yield told


def _coming_days(draft: SearchResult) -> Iterator[SoilDay]:
    now = draft.now
    irrigation_mm = dict(draft.plans.chosen.irrigation_mm)
    if now.is_growing:
        irrigation_mm[now.day] = irrigation_mm.get(now.day, 0.0) + now.given_today_mm
    season = simulate(now.planting, now.middling_year, irrigation_mm, start=draft.past.state)
    return (soil_day(now, day) for day in season.days)


def _weather_doubts(now: FieldContext) -> Iterator[InputWarning]:
    if warnings := now.outlook.warnings:
        told = reduce(lambda a, b: phrase("{first} {second}", first=a, second=b), warnings)
        yield InputWarning("weather", now.site.place.id, told)
