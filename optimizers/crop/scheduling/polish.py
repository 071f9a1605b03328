"""Annealing around the best plans of the front, for the one amount of water that is wanted."""

from collections.abc import Callable

import numpy as np

from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.scheduling.evaluator import Evaluator
from mirab.optimizers.crop.scheduling.mutation import vary
from mirab.optimizers.crop.scheduling.schedules import Effort
from mirab.optimizers.search import Population
from mirab.optimizers.search.rng import new_stream

Merit = Callable[[Population], Floats]
"""What is to be made greatest; -inf if a plan is not allowed. 0.01 is worth 1 % of the yield."""

_HOT, _COLD = 1e-2, 2e-5
_CULLS = 25
"""How often the worst quarter of the chains make way for copies of the best."""


def polish(
    trial: Evaluator, genes: Floats, merit: Merit, quota_mm: float, effort: Effort, seed: int
) -> Population:
    """The one best plan met by chains that start from the best of `genes`; one must be allowed."""
    chains, quarter = effort.population, max(effort.population // 4, 1)
    starts = trial.scored(genes)
    values = merit(starts)
    ranked = np.argsort(-values, kind="stable")[: min(np.isfinite(values).sum(), quarter)]
    best, best_value = starts[ranked[:1]], values[ranked[0]]
    rows = np.resize(ranked, chains)
    current, values, tried = genes[rows], values[rows], starts[rows]
    stream, rng = new_stream(seed + 1), np.random.default_rng(seed % 2**64)
    for step, temperature in enumerate(np.geomspace(_HOT, _COLD, effort.polish_steps), 1):
        tried.genes[:] = current
        vary(tried.genes, trial.rules, 1.0, quota_mm, stream)
        trial.evaluate(tried.genes, tried.objectives, tried.violations)
        offered = merit(tried)
        if offered[leader := offered.argmax()] > best_value:
            best, best_value = tried[np.array([leader])], offered[leader]
        taken = offered > values - temperature * rng.exponential(size=chains)
        current[taken], values[taken] = tried.genes[taken], offered[taken]
        if step % (effort.polish_steps // _CULLS + 1) == 0:
            order = np.argsort(values, kind="stable")
            worst, leaders = order[:quarter], order[-quarter:]
            current[worst], values[worst] = current[leaders], values[leaders]
    return best
