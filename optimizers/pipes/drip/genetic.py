"""The genetic algorithm of the papers on drip design, for subunits and for mains.

Its penalty on violations grows as a temperature falls. The papers penalise a pipe that grows
downstream; here the sizes are sorted instead, widest first. The head at the inlet is not a gene: it
is always the least that the pipes need.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mirab.optimizers.pipes.drip.mains import Mains, MainsDesign, Submain
from mirab.optimizers.pipes.drip.subunit import Subunit, SubunitDesign, at_least_head
from mirab.optimizers.pipes.drip.subunit_exact import Shapes, side_drops
from mirab.optimizers.pipes.records import Floats, Ints, PipeSize

POPULATION = 200
GENERATIONS = 500
CROSSOVER = 0.9
FIRST_TEMPERATURE = 1e-5
COOLING = 0.99
ELITES = 20
"""The number of best individuals that pass unchanged into the next generation."""

TAPER_GENES = 12
"""Each of these genes gives the size of an equal part of the manifold, however many laterals it
has."""


_Evaluate = Callable[[Floats], tuple[Floats, Floats]]
"""A function that returns the cost and the violation of each row of genes. It may sort the genes.
"""


class _Gene(NamedTuple):
    """The bounds of one gene, and whether it takes only whole values."""

    low: float
    high: float
    whole: bool = True


def evolve_subunit(subunit: Subunit, shapes: Shapes, seed: int) -> SubunitDesign | None:
    """Return the cheapest feasible subunit that the genetic algorithm finds, or None."""
    down, up = side_drops(subunit)
    inner_mm, prices = np.array([size[:2] for size in subunit.manifold.sizes], float).T
    low_m, high_m = subunit.emitter.head_m
    stretches = TAPER_GENES if subunit.manifold.tapered else 1

    def decode(genes: Floats) -> tuple[Ints, Ints, Ints, Ints]:
        genes[:, 3:] = -np.sort(-genes[:, 3:])
        emitters, laterals = genes[:, 1:3].astype(np.int64).T
        uphill = np.rint(genes[:, 0] * emitters).astype(np.int64).clip(1, emitters - 1)
        uphill *= subunit.lateral.paired
        stretch = np.arange(laterals.max()) * stretches // laterals[:, None]
        sizes = np.take_along_axis(genes[:, 3:], stretch.clip(max=stretches - 1), axis=1)
        return emitters - uphill, uphill, laterals, sizes.astype(np.int64)

    def evaluate(genes: Floats) -> tuple[Floats, Floats]:
        downhill, uphill, laterals, sizes = decode(genes)
        fed = (laterals[:, None] - np.arange(sizes.shape[1])).clip(0)
        share = np.sign(fed).astype(float)
        share[:, 0] = 0.5
        drops_m = subunit.manifold_drop_m(fed * (downhill + uphill)[:, None], inner_mm[sizes])
        along_m = np.cumsum(drops_m * share, axis=1)
        sides = [(down, downhill), (up, uphill)][: subunit.sides]
        most_m = np.max([side.most_m.take(count - 1, mode="clip") for side, count in sides], 0)
        least_m = np.min([side.least_m.take(count - 1, mode="clip") for side, count in sides], 0)
        too_long = sum((count - len(side.most_m)).clip(0) for side, count in sides)
        head_m = low_m + most_m + along_m.max(axis=1)
        price = (prices[sizes] * share).sum(axis=1) * subunit.lateral.spacing_m
        cost = subunit.tariff(downhill + uphill, laterals).cost_per_ha(price, head_m)
        return cost, (head_m - along_m.min(axis=1) - least_m - high_m).clip(0) + too_long

    genome = [
        _Gene(0, 1, whole=False),  # The uphill side's share of the emitters.
        _whole_gene(shapes.emitters),
        _whole_gene(shapes.laterals),
        *[_whole_gene(range(len(prices)))] * stretches,
    ]
    if (best := _evolve(genome, evaluate, seed)) is None:
        return None
    (downhill,), (uphill,), _, (sizes,) = decode(best[None])
    return at_least_head(subunit, downhill, uphill, sizes)


def evolve_mains(mains: Mains, groups: int, seed: int) -> MainsDesign | None:
    """Return the cheapest feasible mains that the genetic algorithm finds, or None.

    There are genes for the most submains. A layout with fewer uses those at the main's far end.
    """
    inner_mm, prices = np.array([size[:2] for size in mains.sizes], float).T
    rows, reach = mains.submains[-1], groups // 2
    fed = np.arange(rows, 0, -1)
    side_drops = np.array([mains.side_drop(inner_mm, uphill=uphill) for uphill in (True, False)])

    def decode(genes: Floats) -> tuple[Ints, Ints, Ints]:
        main = genes[:, 1 : 1 + rows] = -np.sort(-genes[:, 1 : 1 + rows])
        sides = -np.sort(-genes[:, 1 + rows :].reshape(len(genes), rows, 2, reach))
        sides = np.minimum(sides, main[:, :, None, None])
        genes[:, 1 + rows :] = sides.reshape(len(genes), -1)
        return genes[:, 0].astype(np.int64), main.astype(np.int64), sides.astype(np.int64)

    def evaluate(genes: Floats) -> tuple[Floats, Floats]:
        submains, main, sides = decode(genes)
        laid = fed <= submains[:, None]
        main_m = np.where(fed == submains[:, None], mains.feed_length_m, mains.block.width_m) * laid
        side_m = mains.side_lengths_m(groups) * laid[:, :, None, None]
        along_m = np.cumsum(mains.main_drop(fed, inner_mm[main]) * main_m, axis=1)
        out_m = np.cumsum(side_drops[[[0], [1]], sides] * side_m, axis=3)
        junction_m = out_m.max(axis=(2, 3), initial=0) + mains.block.inlet_head_m
        head_m = np.where(laid, along_m + junction_m, 0).max(axis=1, initial=0)
        rise_m = mains.side_fall_m(groups) - np.where(laid, along_m, np.inf).min(axis=1)
        price = (prices[main] * main_m).sum(axis=1) + (prices[sides] * side_m).sum(axis=(1, 2, 3))
        cost = mains.cost_per_ha(submains * groups, price, head_m + mains.headworks_loss_m)
        return cost, (head_m + rise_m.clip(0) - mains.rating_m).clip(0)

    def sized(places: Ints) -> tuple[PipeSize, ...]:
        return tuple(mains.sizes[place] for place in places)

    size_genes = [_whole_gene(range(len(prices)))] * (rows * (1 + 2 * reach))
    genome = [_whole_gene(mains.submains), *size_genes]
    if (best := _evolve(genome, evaluate, seed)) is None:
        return None
    (count,), (main,), (sides,) = decode(best[None])
    submains = tuple(Submain(*map(sized, pair)) for pair in sides[-count:])
    return MainsDesign(mains, groups, sized(main[-count:]), submains, 0).at_least_head()


def _whole_gene(choices: range) -> _Gene:
    return _Gene(choices[0], choices[-1])


def _evolve(genome: list[_Gene], evaluate: _Evaluate, seed: int) -> Floats | None:
    """Return the cheapest genes found that have no violation, or None."""
    rng = np.random.default_rng(seed)
    low, high, whole = np.array(genome, float).T

    def within_limits(genes: Floats) -> Floats:
        return np.where(whole, np.rint(genes), genes).clip(low, high)

    def random_genes() -> Floats:
        return rng.uniform(low - whole / 2, high + whole / 2, (POPULATION, len(genome)))

    genes = within_limits(random_genes())
    by_violation = np.argsort(evaluate(genes)[1], kind="stable")
    genes[by_violation[-ELITES:]] = genes[by_violation[:ELITES]]
    for generation in range(GENERATIONS + 1):
        cost, violation = evaluate(genes)
        temperature = FIRST_TEMPERATURE * COOLING**generation
        order = np.argsort(cost + violation / temperature, kind="stable")
        if generation == GENERATIONS:
            break
        children = _crossover(genes[order[_select_ranks(rng)]], rng)
        redrawn = rng.random(children.shape) < 0.2
        mutants = np.where(redrawn, random_genes(), _perturb(children, high - low, whole, rng))
        mutates = rng.random(children.shape) < max(1 / len(genome), 0.02)
        children = within_limits(np.where(mutates, mutants, children))
        children[:ELITES] = genes[order[:ELITES]]
        genes = children
    feasible = order[violation[order] == 0]
    return genes[feasible[0]] if len(feasible) else None


def _select_ranks(rng: np.random.Generator) -> np.ndarray:
    """Select parents by stochastic universal sampling: the best twice, and the worst never."""
    wheel = np.cumsum(np.linspace(2, 0, POPULATION))
    pointers = (np.arange(POPULATION) + rng.random()) * wheel[-1] / POPULATION
    return rng.permutation(wheel.searchsorted(pointers))


def _crossover(parents: Floats, rng: np.random.Generator) -> Floats:
    """Cross each row with its neighbour, at one point."""
    first, second = parents[::2], parents[1::2]
    pairs, length = first.shape
    swaps = np.arange(length) >= rng.integers(1, length, (pairs, 1))
    swaps &= rng.random((pairs, 1)) < CROSSOVER
    return np.concatenate([np.where(swaps, second, first), np.where(swaps, first, second)])


def _perturb(genes: Floats, span: Floats, whole: Floats, rng: np.random.Generator) -> Floats:
    """Add random steps of every scale, as the breeder algorithm does.

    A whole gene moves by 1 or more.
    """
    steps = np.maximum(span * 2 ** -rng.uniform(2, 11, genes.shape), whole)
    return genes + np.where(rng.random(genes.shape) < 0.5, steps, -steps)
