"""Choosing the one plan to follow, from a front."""

import math

import numpy as np

from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.scheduling.evaluator import Evaluator
from mirab.optimizers.crop.scheduling.polish import Merit, polish
from mirab.optimizers.crop.scheduling.schedules import Effort
from mirab.optimizers.crop.scheduling.seasons import LOSS, WATER
from mirab.optimizers.search import Population

_NEAR_BEST = 0.01
_REAL_GAIN = 0.001
"""Both are shares of the yield."""
_WATER_PRICE = 2e-5
"""The share of the yield that a millimetre must add to be worth giving: 0.2 % for 100 mm."""
_TROUBLE_PRICE = 3e-4
"""And that a watering must add, to be worth the farmer's trouble."""
_SAVING_PRICE, _TROUBLE_MM = 5e-4, 1
"""What a millimetre costs once the yield is enough, and a watering's trouble in millimetres."""
_INTEREST = 0.2
"""A day, if the years' shortfalls spread as widely as the demand is large."""
_MOST_DAILY_INTEREST, _MOST_INTEREST = 0.01, 0.9
"""Kept under the whole by the harvest, it never makes water not worth using."""


def choose(
    trial: Evaluator,
    known: Floats,
    in_force: Floats | None,
    quota_mm: float,
    effort: Effort,
    seed: int,
) -> Floats:
    """One row of genes. `known` must hold the plan without water, which is always allowed."""
    merit = _most_yield(trial, known, quota_mm)
    best = polish(trial, known, merit, quota_mm, effort, seed)
    if quota_mm == math.inf:
        starts = np.concatenate([best.genes, known])
        top = trial.scored(starts).front().objectives[-1]
        enough = _enough(-top[LOSS], replan=in_force is not None)
        best = polish(trial, starts, _least_water(enough), quota_mm, effort, seed)
        merit = _least_water(enough * (1 - _REAL_GAIN))
    if in_force is not None and merit(trial.scored(in_force))[0] + _REAL_GAIN > merit(best)[0]:
        return in_force
    return best.genes


def _most_yield(trial: Evaluator, known: Floats, quota_mm: float) -> Merit:
    days_left = len(trial.tables.growth) - trial.rules.today
    haste_price = _interest(trial, days_left) * _marginal_worth(trial, known, quota_mm)

    def merit(plans: Population) -> Floats:
        water_mm = plans.objectives[:, WATER]
        value = _log_yield(plans) - _WATER_PRICE * water_mm - _TROUBLE_PRICE * _waterings(plans)
        if haste_price:
            events = plans.genes.shape[1] // 2
            days_early = days_left - plans.genes[:, events:].cumsum(axis=1)
            value -= haste_price * (plans.genes[:, :events] * days_early).sum(axis=1)
        allowed = ~plans.violations.any(axis=1) & (water_mm <= quota_mm + 1e-6)
        return np.where(allowed, value, -np.inf)

    return merit


def _interest(trial: Evaluator, days_left: int) -> float:
    """What water not yet given earns a day: more, the more the weather years differ.

    A plan of fixed dates cannot see that such water may still be moved to suit what comes.
    """
    demand_mm = trial.tables.skies["transpiration_mm"].sum(axis=1)
    shortfall_mm = demand_mm - trial.tables.skies["rain_mm"].sum(axis=1)
    spread = float(shortfall_mm.std() / max(demand_mm.mean(), 1))
    return min(_INTEREST * spread**2, _MOST_DAILY_INTEREST, _MOST_INTEREST / days_left)


def _marginal_worth(trial: Evaluator, known: Floats, quota_mm: float) -> float:
    """The share of the yield that a millimetre more of quota would add."""
    if not 0 < quota_mm < math.inf:
        return 0.0
    front = trial.scored(known).front()
    span_mm = np.array([0.75, 1.25]) * quota_mm
    less, more = np.interp(span_mm, front.objectives[:, WATER], _log_yield(front))
    return float(more - less) / (quota_mm / 2)


def _enough(best_yield: float, replan: bool) -> float:
    """Within 1 % of the best. A replan counts what is already lost, or each would give up 1 %."""
    near = best_yield * (1 - _NEAR_BEST)
    return max(near, min(1 - _NEAR_BEST, best_yield * (1 - 2 * _REAL_GAIN))) if replan else near


def _least_water(relative_yield: float) -> Merit:
    def merit(plans: Population) -> Floats:
        # Yield to spare counts for a little, since it is what lets the next move save water.
        value = 0.05 * _log_yield(plans)
        value -= _SAVING_PRICE * (plans.objectives[:, WATER] + _TROUBLE_MM * _waterings(plans))
        allowed = ~plans.violations.any(axis=1) & (-plans.objectives[:, LOSS] >= relative_yield)
        return np.where(allowed, value, -np.inf)

    return merit


def _waterings(plans: Population) -> Floats:
    return np.asarray((plans.genes[:, : plans.genes.shape[1] // 2] > 0).sum(axis=1))


def _log_yield(plans: Population) -> Floats:
    return np.log(1e-300 - plans.objectives[:, LOSS])
