"""Breed children by binary tournament, simulated binary crossover and polynomial mutation.

Both operators draw from a table of their distribution's quantiles. This saves a power and a branch
for every gene.
"""

import numpy as np

from mirab.optimizers.compiled import inner_kernel, lean_kernel
from mirab.optimizers.search.records import Floats, Rows, Stream
from mirab.optimizers.search.rng import randrange, uniform

_CROSSOVER_INDEX = 15
_MUTATION_INDEX = 20
_QUANTILES = (np.arange(128) + 0.5) / 128

_narrower = _QUANTILES ** (1 / (_CROSSOVER_INDEX + 1))
_blends = np.concatenate([_narrower, 1 / _narrower])
_SPREADS = np.concatenate([_blends, -_blends, np.ones(2 * len(_blends))])
"""The distance between two children, divided by that between their parents. At 1 a gene is
inherited unchanged, as half of the genes are. A negative spread swaps the parents."""

_upward = 1 - _QUANTILES ** (1 / (_MUTATION_INDEX + 1))
_STEPS = np.concatenate([_upward, -_upward])
"""The sizes of a mutation, as shares of the gene's range."""

LOW, HIGH, WHOLE = range(3)
"""The rows of `bounds`."""


@lean_kernel
def breed(
    parents: Floats,
    order: Rows,
    children: Floats,
    bounds: Floats,
    crossover: float,
    mutation: float,
    stream: Stream,
) -> None:
    """Fill `children` with the offspring of `parents`.

    `order` lists the parents best first, so the earlier of two positions wins a tournament.
    """
    count, genes = parents.shape
    for first in range(0, count, 2):
        second = min(first + 1, count - 1)
        mother = order[min(randrange(stream, count), randrange(stream, count))]
        father = order[min(randrange(stream, count), randrange(stream, count))]
        crossed = uniform(stream) < crossover
        for gene in range(genes):
            spread = _SPREADS[randrange(stream, len(_SPREADS))] if crossed else 1.0
            shift = 0.5 * (1 - spread) * (parents[father, gene] - parents[mother, gene])
            children[first, gene] = parents[mother, gene] + shift
            children[second, gene] = parents[father, gene] - shift
    _mutate(children, bounds, mutation, stream)
    for child in range(count):
        for gene in range(genes):
            value = min(max(children[child, gene], bounds[LOW, gene]), bounds[HIGH, gene])
            children[child, gene] = np.rint(value) if bounds[WHOLE, gene] else value


@inner_kernel
def _mutate(children: Floats, bounds: Floats, mutation: float, stream: Stream) -> None:
    count, genes = children.shape
    for _ in range(int(mutation * count * genes + uniform(stream))):
        child, gene = randrange(stream, count), randrange(stream, genes)
        step = _STEPS[randrange(stream, len(_STEPS))] * (bounds[HIGH, gene] - bounds[LOW, gene])
        # Rounding would undo a small step in a whole gene.
        children[child, gene] += step + np.copysign(0.5 * bounds[WHOLE, gene], step)
