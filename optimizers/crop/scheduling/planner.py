"""Planning the rest of a season: the front of water against yield, and the plan to follow."""

import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mirab.optimizers.crop.models.states import initial_state
from mirab.optimizers.crop.records import Planting, State, Weather
from mirab.optimizers.crop.scheduling.first_plans import events_needed
from mirab.optimizers.crop.scheduling.rules import day_rules
from mirab.optimizers.crop.scheduling.schedules import Effort, Limits, Plans, Schedule

if TYPE_CHECKING:
    from mirab.optimizers.crop.scheduling.evaluator import Evaluator

PAPERS_RUN = Effort(population=200, generations=1000, polish_steps=1000)
_OVER_YEARS = Effort(population=32, generations=300, polish_steps=600)
_REPLAN = Effort(population=32, generations=50, polish_steps=100)
"""Each day's search carries on from the last."""


def plan(
    planting: Planting,
    years: Sequence[Weather],
    limits: Limits,
    *,
    start: State | None = None,
    previous: Mapping[int, float] | None = None,
    front: Sequence[Schedule] | None = None,
    seed: int = 0,
    population: int | None = None,
    generations: int | None = None,
    threads: int | None = None,
) -> Plans:
    """The most yield within the quota; with none, the least water within 1 % of the best yield.

    Each of `years` is one way that the weather may go, and a plan is judged by its mean yield in
    them. `previous` is the plan in force, which is left only for a real gain. A `front` found
    earlier for the same day spares the genetic search, as when only the quota has changed.
    The result does not depend on `threads`.
    """
    from mirab.optimizers.crop.scheduling.evaluator import Evaluator

    if not years:
        raise ValueError("a plan needs at least one year of weather")
    start = start or initial_state(planting)
    rules = day_rules(planting.crop, limits, min(start.day, planting.crop.season_days))
    effort = PAPERS_RUN if len(years) == 1 else _OVER_YEARS
    spent = limits.quota_mm is not None and limits.quota_mm < min(limits.least_mm)
    if previous is not None or (spent and start.day):
        effort = _REPLAN
    if population is not None:
        effort = replace(effort, population=population)
    if generations is not None:
        effort = replace(effort, generations=generations, polish_steps=generations)
    threads = threads or os.cpu_count() or 1
    with ThreadPoolExecutor(threads) as pool:
        trial = Evaluator(planting, years, start, rules, pool, threads)
        return _plans(trial, limits, previous, front, effort, seed)


def _plans(
    trial: "Evaluator",
    limits: Limits,
    previous: Mapping[int, float] | None,
    front: Sequence[Schedule] | None,
    effort: Effort,
    seed: int,
) -> Plans:
    from mirab.optimizers.crop.scheduling.choice import choose
    from mirab.optimizers.crop.scheduling.chromosome import encode
    from mirab.optimizers.crop.scheduling.front import front_of, rescaled, search_front

    days = trial.rules.days
    events = events_needed(trial.tables, trial.rules)
    if limits.max_events is not None:
        left = limits.max_events - int(np.count_nonzero(days["pinned_mm"]))
        events = min(max(left, 0), 2 * events)
    quota_mm = math.inf if limits.quota_mm is None else limits.quota_mm - days["pinned_mm"].sum()
    given = [{}, previous or {}, *(schedule.irrigation_mm for schedule in front or ())]
    known = np.array([encode(irrigation_mm, trial.rules, events) for irrigation_mm in given])
    chosen, in_force, search_s = known[:1], None if previous is None else known[1:2], 0.0
    if events and front is None:
        found, search_s = search_front(trial, known, effort, seed)
        known = np.concatenate([known, found.genes])
    if events and quota_mm + 1e-6 >= days["least_mm"].min():
        chosen = choose(trial, known, in_force, float(quota_mm), effort, seed)
    return Plans(
        chosen=trial.schedules(chosen)[0],
        front=front_of(trial, np.concatenate([chosen, rescaled(chosen), known])),
        yields=tuple(trial.yields(chosen)[:, 0].tolist()),
        search_s=search_s,
    )
