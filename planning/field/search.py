"""Run the optimiser's search for one field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from mirab.optimizers.crop import Plans, Schedule, Weather, plan
from mirab.planning.field.context import FieldContext, with_rain
from mirab.planning.field.limits import remaining_limits
from mirab.planning.field.state_estimate import StateEstimate, estimate_state

_DAILY_POPULATION = 32
_DAILY_GENERATIONS = 100
_YEARS = 30
_LEAST_POPULATION = 8


@dataclass(frozen=True)
class SearchBudget:
    """How much to search. The planner chooses the values that are None."""

    seed: int = 0
    population: int | None = None
    generations: int | None = None
    years: int | None = None
    threads: int | None = None

    @classmethod
    def scaled(cls, seed: int, effort: float) -> "SearchBudget":
        """Return a budget for a share of the usual effort."""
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
    """The plans that a search found, and what it started from."""

    context: FieldContext
    estimate: StateEstimate
    quota_mm: float | None
    plans: Plans
    fixed_dates: tuple[date, ...] = ()
    """The only dates that the search could use. Empty if it could use any."""


def search_plans(
    context: FieldContext,
    quota_mm: float | None,
    budget: SearchBudget,
    *,
    estimate: StateEstimate | None = None,
    front: Sequence[Schedule] | None = None,
    fixed_dates: tuple[date, ...] = (),
) -> SearchResult:
    """Search for a field's front and best plan, within a quota for the whole season.

    A repeated search can pass the `estimate` and the `front` of the first, to start from them.
    """
    estimate = estimate or estimate_state(context)
    fixed_days = tuple(map(context.day_of, fixed_dates)) or None
    plans = plan(
        context.planting,
        [_with_todays_water(context, year) for year in context.years[: budget.years]],
        replace(remaining_limits(context, quota_mm), fixed_days=fixed_days),
        start=estimate.state,
        previous=None if context.facts.previous is None else context.still_planned_mm,
        front=front,
        seed=budget.seed,
        population=budget.population,
        generations=budget.generations,
        threads=budget.threads,
        history=estimate.history,
        weather_is_known=context.knows_coming_weather,
    )
    return SearchResult(context, estimate, quota_mm, plans, fixed_dates)


def _with_todays_water(context: FieldContext, year: Weather) -> Weather:
    """Add the water given today to today's rain, since the plan can no longer choose it."""
    if not (context.is_growing and context.given_today_mm):
        return year
    net_mm = context.given_today_mm * context.planting.efficiency
    return with_rain(year, {context.day: year.rain_mm[context.day] + net_mm})
