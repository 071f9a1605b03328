"""Annealing around the best plans of the front, for the one amount of water that is wanted."""

from collections.abc import Callable

import numpy as np

from mirab.optimizers.crop.moves import vary
from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.seasons import LOSS, WATER
from mirab.optimizers.crop.trial import Trial
from mirab.optimizers.search import Population
from mirab.optimizers.search.chance import new_stream

_WATER_PRICE = 2e-5
"""The share of the yield that a millimetre must add to be worth giving: 0.2 % for 100 mm."""
_SAVING_PRICE = 5e-4
_HOT, _COLD = 1e-2, 2e-5
"""Temperatures, as shares of the yield."""
_CULLS = 25

Merit = Callable[[Population], Floats]
"""What is to be made greatest. A difference of 0.01 is worth about 1 % of the yield."""


def most_yield(quota_mm: float, haste_price: float, days_left: int) -> Merit:
    """`haste_price` is charged on each millimetre for each day before the harvest that it goes."""

    def merit(plans: Population) -> Floats:
        water_mm = plans.objectives[:, WATER]
        allowed = ~plans.violations.any(axis=1) & (water_mm <= quota_mm + 1e-6)
        value = _log_yield(plans) - _WATER_PRICE * water_mm
        if haste_price:
            depths_mm, gaps = np.hsplit(plans.genes, 2)
            value -= haste_price * (depths_mm * (days_left - gaps.cumsum(axis=1))).sum(axis=1)
        return np.where(allowed, value, -np.inf)

    return merit


def least_water(relative_yield: float) -> Merit:
    def merit(plans: Population) -> Floats:
        allowed = ~plans.violations.any(axis=1) & (-plans.objectives[:, LOSS] >= relative_yield)
        # Yield to spare counts for a little, since it is what lets the next move save water.
        value = 0.05 * _log_yield(plans) - _SAVING_PRICE * plans.objectives[:, WATER]
        return np.where(allowed, value, -np.inf)

    return merit


def polish(
    trial: Trial,
    genes: Floats,
    merit: Merit,
    quota_mm: float,
    chains: int,
    steps: int,
    seed: int,
) -> Population:
    """The one best plan met by chains that start from the best of `genes`; one must be allowed."""
    starts = trial.scored(genes)
    values = merit(starts)
    ranked = np.argsort(-values, kind="stable")[: min(np.isfinite(values).sum(), chains // 4 + 1)]
    best, best_value = starts[ranked[:1]], values[ranked[0]]
    rows = np.resize(ranked, chains)
    current, values, tried = genes[rows], values[rows], starts[rows]
    stream, rng = new_stream(seed + 1), np.random.default_rng(seed % 2**64)
    for step, temperature in enumerate(np.geomspace(_HOT, _COLD, steps), 1):
        tried.genes[:] = current
        vary(tried.genes, trial.rules, 1.0, quota_mm, stream)
        trial.evaluate(tried.genes, tried.objectives, tried.violations)
        offered = merit(tried)
        if offered[leader := offered.argmax()] > best_value:
            best, best_value = tried[np.array([leader])], offered[leader]
        taken = offered > values - temperature * rng.exponential(size=chains)
        current[taken], values[taken] = tried.genes[taken], offered[taken]
        if step % (steps // _CULLS + 1) == 0:
            order = np.argsort(values, kind="stable")
            worst, leaders = order[: chains // 4], order[chains - chains // 4 :]
            current[worst], values[worst] = current[leaders], values[leaders]
    return best


def _log_yield(plans: Population) -> Floats:
    return np.log(1e-300 - plans.objectives[:, LOSS])
