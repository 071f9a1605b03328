"""Searching for a field's plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from mirab.optimizers.crop import Plans, Schedule, Weather, plan
from mirab.planning.field.context import FieldContext, with_rain
from mirab.planning.field.limits import limits_of
from mirab.planning.field.state_estimate import StateEstimate

_DAILY_POPULATION = 32
_DAILY_GENERATIONS = 100
_YEARS = 30
_LEAST_POPULATION = 8


@dataclass(frozen=True)
class SearchBudget:
    """How hard to search. What is left out is the planner's to choose."""

    seed: int = 0
    population: int | None = None
    generations: int | None = None
    years: int | None = None
    threads: int | None = None

    @classmethod
    def scaled(cls, seed: int, effort: float) -> "SearchBudget":
        if effort >= 1:
            return cls(seed)
        return cls(
            seed,
            population=max(round(_DAILY_POPULATION * effort), _LEAST_POPULATION),
            generations=math.ceil(_DAILY_GENERATIONS * effort),
            years=math.ceil(_YEARS * effort),
            threads=1,
        )


@dataclass(frozen=True)
class SearchResult:
    now: FieldContext
    past: StateEstimate
    quota_mm: float | None
    plans: Plans
    fixed_dates: tuple[date, ...] = ()
    """The only dates that the search could use, if it was held to any."""


def search_plans(
    now: FieldContext,
    past: StateEstimate,
    quota_mm: float | None,
    budget: SearchBudget,
    *,
    front: Sequence[Schedule] | None = None,
    fixed_dates: tuple[date, ...] = (),
) -> SearchResult:
    plans = plan(
        now.planting,
        [_with_todays_water(now, year) for year in now.years[: budget.years]],
        replace(limits_of(now, quota_mm), fixed_days=tuple(map(now.day_of, fixed_dates)) or None),
        start=past.state,
        previous=None if now.facts.previous is None else now.still_planned_mm,
        front=front,
        seed=budget.seed,
        population=budget.population,
        generations=budget.generations,
        threads=budget.threads,
    )
    return SearchResult(now, past, quota_mm, plans, fixed_dates)


def _with_todays_water(now: FieldContext, year: Weather) -> Weather:
    """Water already given is no longer the plan's to choose, so the plan meets it as rain."""
    if not (now.is_growing and now.given_today_mm):
        return year
    net_mm = now.given_today_mm * now.planting.efficiency
    return with_rain(year, {now.day: year.rain_mm[now.day] + net_mm})


def limit_to_share(
    alone: SearchResult, share_mm: float | None, budget: SearchBudget
) -> SearchResult:
    """The draft, cut down if it takes more than its share of a supply, when it has one."""
    if share_mm is None:
        return alone
    if alone.now.used_mm + alone.plans.chosen.water_mm <= share_mm + 1e-6:
        return replace(alone, quota_mm=share_mm)
    cut = search_plans(alone.now, alone.past, share_mm, budget, front=alone.plans.front)
    return replace(cut, plans=replace(cut.plans, search_s=alone.plans.search_s))
