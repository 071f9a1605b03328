"""The front of water against yield: irrigation posed as a problem for GNSGA-II."""

import math
import time

import numpy as np

from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.scheduling.evaluator import Evaluator
from mirab.optimizers.crop.scheduling.first_plans import first_plans
from mirab.optimizers.crop.scheduling.mutation import vary
from mirab.optimizers.crop.scheduling.schedules import Effort, Schedule
from mirab.optimizers.crop.scheduling.seasons import CONSTRAINTS
from mirab.optimizers.search import Population, Problem, gnsga2

_MOVED_SHARE = 0.15
"""Of the children, those that also get one of a farmer's `moves`."""


def irrigation_problem(trial: Evaluator, events: int) -> Problem:
    rules = trial.rules
    longest_gap = len(trial.tables.growth) - 1 - rules.today
    return Problem(
        low=np.zeros(2 * events),
        high=np.repeat([rules.days["most_mm"].max(), longest_gap], events),
        whole=np.repeat([False, True], events),
        evaluate=trial.evaluate,
        constraints=len(CONSTRAINTS),
        mutate=lambda genes, stream: vary(genes, rules, _MOVED_SHARE, math.inf, stream),
    )


def search_front(
    trial: Evaluator, known: Floats, effort: Effort, seed: int
) -> tuple[Population, float]:
    """From the known plans and from some sensible ones. Also gives the seconds taken."""
    events = known.shape[1] // 2
    problem = irrigation_problem(trial, events)
    gnsga2(problem, population=2, generations=1)  # Loads the kernels, off the clock.
    began = time.perf_counter()
    count = max(effort.population - len(known), 1)
    fresh = first_plans(trial.tables, trial.rules, trial.depletion_mm, events, count, seed)
    last = gnsga2(
        problem,
        population=effort.population,
        generations=effort.generations,
        mutation=min(0.1, 1 / events),
        seed=seed,
        starts=np.concatenate([known, fresh]),
    )
    return last.front(), time.perf_counter() - began


def rescaled(plan: Floats) -> Floats:
    """The same dates with less and with more water.

    Only the chosen plan is polished. Without these the front would sag on either side of it, and
    overstate what a smaller quota costs.
    """
    shares = np.linspace(0.4, 1.6, 25)
    plans = np.repeat(plan, len(shares), axis=0)
    plans[:, : plan.shape[1] // 2] *= shares[:, None]
    return plans


def front_of(trial: Evaluator, genes: Floats) -> tuple[Schedule, ...]:
    """The best of some plans, without those that use more water only to wilt as well."""
    first, *others = trial.schedules(trial.scored(genes).front().genes)
    front = [first]
    for schedule in others:
        if schedule.relative_yield > front[-1].relative_yield:
            front.append(schedule)
    return tuple(front)
