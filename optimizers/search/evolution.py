"""The generations. The loop is Python and every step of it a kernel, so any problem can plug in."""

import numpy as np

from mirab.optimizers.search.problem import Floats, Population, Problem


def gnsga2(
    problem: Problem,
    *,
    population: int = 200,
    generations: int = 1000,
    crossover: float = 0.9,
    mutation: float = 0.1,
    seed: int = 0,
    starts: Floats | None = None,
) -> Population:
    """The last generation, best first (Qie, Han and Wu, 2011).

    `crossover` is the chance for each pair and `mutation` that for each gene. The first
    generation is the rows of `starts`, filled up at random.
    """
    from mirab.optimizers.search.breeding import breed
    from mirab.optimizers.search.ranking import new_ranks, survive
    from mirab.optimizers.search.rng import new_stream

    if population < 2:
        raise ValueError(f"a population of {population} cannot breed; give 2 or more")
    genes = len(problem.low)
    whole = np.zeros(genes, bool) if problem.whole is None else problem.whole
    bounds = np.array([problem.low, problem.high, whole], np.float64)
    everyone = Population(
        *(np.zeros((2 * population, columns)) for columns in (genes, 2, problem.constraints))
    )
    parents, children = everyone[:population], everyone[population:]
    ranks = new_ranks(2 * population)
    stream = new_stream(seed)

    parents.genes[:] = _scattered(bounds, population, seed)
    if starts is not None:
        parents.genes[: len(starts)] = starts[:population]
    problem.evaluate(parents.genes, parents.objectives, parents.violations)
    survive(parents.genes, parents.objectives, parents.violations, population, ranks)
    for _ in range(generations):
        breed(parents.genes, ranks.order, children.genes, bounds, crossover, mutation, stream)
        if problem.mutate:
            problem.mutate(children.genes, stream)
        problem.evaluate(children.genes, children.objectives, children.violations)
        survive(everyone.genes, everyone.objectives, everyone.violations, population, ranks)
    return parents[ranks.order[:population].astype(np.int64)]


def _scattered(bounds: Floats, count: int, seed: int) -> Floats:
    low, high, whole = bounds
    genes = np.random.default_rng(seed % 2**64).uniform(low, high + whole, (count, len(low)))
    return np.where(whole, np.floor(genes), genes)
