"""The drip papers' genetic algorithm, whose penalty on violations hardens as it cools."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mirab.optimizers.pipes.arrays import Floats

POPULATION = 200
GENERATIONS = 500
CROSSOVER = 0.9
FIRST_TEMPERATURE = 1e-5
COOLING = 0.99
SURVIVORS = 20
"""The best of a generation, who pass unchanged into the next."""


class Gene(NamedTuple):
    low: float
    high: float
    whole: bool = True


Judge = Callable[[Floats], tuple[Floats, Floats]]
"""Gives each row of genes its cost and its violation. It may put the genes in order."""


def evolve(genome: list[Gene], judge: Judge, seed: int) -> Floats | None:
    """The cheapest genes found without a violation."""
    chance = np.random.default_rng(seed)
    low, high, whole = np.array(genome, float).T

    def within_limits(genes: Floats) -> Floats:
        return np.where(whole, np.rint(genes), genes).clip(low, high)

    def drawn() -> Floats:
        return chance.uniform(low - whole / 2, high + whole / 2, (POPULATION, len(genome)))

    genes = within_limits(drawn())
    by_violation = np.argsort(judge(genes)[1], kind="stable")
    genes[by_violation[-SURVIVORS:]] = genes[by_violation[:SURVIVORS]]
    for generation in range(GENERATIONS + 1):
        cost, violation = judge(genes)
        temperature = FIRST_TEMPERATURE * COOLING**generation
        order = np.argsort(cost + violation / temperature, kind="stable")
        if generation == GENERATIONS:
            break
        children = _crossed(genes[order[_sampled_ranks(chance)]], chance)
        mutants = np.where(
            chance.random(children.shape) < 0.2,
            drawn(),
            _nudged(children, high - low, whole, chance),
        )
        mutates = chance.random(children.shape) < max(1 / len(genome), 0.02)
        children = within_limits(np.where(mutates, mutants, children))
        children[:SURVIVORS] = genes[order[:SURVIVORS]]
        genes = children
    feasible = order[violation[order] == 0]
    return genes[feasible[0]] if len(feasible) else None


def _sampled_ranks(chance: np.random.Generator) -> np.ndarray:
    """Stochastic universal sampling, by rank: the best is chosen twice, the worst never."""
    wheel = np.cumsum(np.linspace(2, 0, POPULATION))
    pointers = (np.arange(POPULATION) + chance.random()) * wheel[-1] / POPULATION
    return chance.permutation(wheel.searchsorted(pointers))


def _crossed(parents: Floats, chance: np.random.Generator) -> Floats:
    """One-point crossover of each row with its neighbour."""
    first, second = parents[::2], parents[1::2]
    pairs, length = first.shape
    swaps = np.arange(length) >= chance.integers(1, length, (pairs, 1))
    swaps &= chance.random((pairs, 1)) < CROSSOVER
    return np.concatenate([np.where(swaps, second, first), np.where(swaps, first, second)])


def _nudged(genes: Floats, span: Floats, whole: Floats, chance: np.random.Generator) -> Floats:
    """Steps of every scale, as in the breeder algorithm; a whole gene moves by one at least."""
    steps = np.maximum(span * 2 ** -chance.uniform(2, 11, genes.shape), whole)
    return genes + np.where(chance.random(genes.shape) < 0.5, steps, -steps)
