"""The main loop of GNSGA-II.

The loop is in Python, so that it can call any problem. Each step of the loop is a kernel.
"""

import numpy as np

from mirab.optimizers.search.records import Floats, Population, Problem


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
    """Search for the Pareto front of a problem with GNSGA-II (Qie, Han and Wu, 2011).

    Args:
        problem: The bounds of the genes, and the function that evaluates them.
        population: The number of individuals in a generation; at least 2.
        generations: The number of generations to breed after the first.
        crossover: The probability that a pair of parents is crossed.
        mutation: The probability that a gene mutates.
        seed: The seed of the random numbers. Equal seeds give equal results.
        starts: Rows of genes for the first generation. Random rows make up the rest.

    Returns:
        The last generation, best first. Its method `front` gives the Pareto front.

    This finds the points that are near both 0 and 2, but not below 1:

    >>> import numpy as np
    >>> from mirab.optimizers.search import *
    >>> def evaluate(genes, objectives, violations):
    ...     x = genes[:, 0]
    ...     objectives[:, 0], objectives[:, 1] = x**2, (x - 2) ** 2
    ...     violations[:, 0] = np.maximum(1 - x, 0)
    >>> problem = Problem(np.array([-9.0]), np.array([9.0]), evaluate, constraints=1)
    >>> best = gnsga2(problem, population=40, generations=100).front().genes
    >>> print(f"{best.min():.1f} to {best.max():.1f}")
    1.0 to 2.0
    """
    from mirab.optimizers.search.breeding import breed
    from mirab.optimizers.search.ranking import new_ranks, select
    from mirab.optimizers.search.rng import new_stream

    if population < 2:
        raise ValueError(f"a population of {population} cannot breed; give 2 or more")
    genes = len(problem.low)
    whole = np.zeros(genes, bool) if problem.whole is None else problem.whole
    bounds = np.array([problem.low, problem.high, whole], np.float64)
    widths = genes, 2, problem.constraints
    combined = Population(*(np.zeros((2 * population, width)) for width in widths))
    parents, children = combined[:population], combined[population:]
    ranks = new_ranks(2 * population)
    stream = new_stream(seed)

    parents.genes[:] = _random_genes(bounds, population, seed)
    if starts is not None:
        parents.genes[: len(starts)] = starts[:population]
    problem.evaluate(parents.genes, parents.objectives, parents.violations)
    select(parents.genes, parents.objectives, parents.violations, population, ranks)
    for _ in range(generations):
        breed(parents.genes, ranks.order, children.genes, bounds, crossover, mutation, stream)
        if problem.mutate:
            problem.mutate(children.genes, stream)
        problem.evaluate(children.genes, children.objectives, children.violations)
        select(combined.genes, combined.objectives, combined.violations, population, ranks)
    return parents[ranks.order[:population].astype(np.int64)]


def _random_genes(bounds: Floats, count: int, seed: int) -> Floats:
    low, high, whole = bounds
    genes = np.random.default_rng(seed % 2**64).uniform(low, high + whole, (count, len(low)))
    return np.where(whole, np.floor(genes), genes)
