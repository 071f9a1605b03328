"""Subunits and mains as genes.

Sizes are sorted, widest first, where the papers penalise a pipe that grows downstream. The head at
the inlet is no gene: it is always the least that the pipes need.
"""

import numpy as np

from mirab.optimizers.pipes.arrays import Floats, Ints
from mirab.optimizers.pipes.costs import PipeSize
from mirab.optimizers.pipes.drip.annealed import Gene, evolve
from mirab.optimizers.pipes.drip.laterals import side_drops
from mirab.optimizers.pipes.drip.mains import Mains, MainsDesign, Submain
from mirab.optimizers.pipes.drip.manifold import Shapes
from mirab.optimizers.pipes.drip.subunit import Subunit, SubunitDesign, at_least_head

TAPER_GENES = 12
"""Each gives the size of an equal stretch of the manifold, however many laterals it has."""


def evolved_subunit(subunit: Subunit, shapes: Shapes, seed: int) -> SubunitDesign | None:
    down, up = side_drops(subunit)
    inner_mm, prices = np.array([size[:2] for size in subunit.manifold.sizes], float).T
    low_m, high_m = subunit.emitter.head_m
    stretches = TAPER_GENES if subunit.manifold.tapered else 1

    def decoded(genes: Floats) -> tuple[Ints, Ints, Ints, Ints]:
        genes[:, 3:] = -np.sort(-genes[:, 3:])
        emitters, laterals = genes[:, 1:3].astype(np.int64).T
        uphill = np.rint(genes[:, 0] * emitters).astype(np.int64).clip(1, emitters - 1)
        uphill *= subunit.lateral.paired
        stretch = np.arange(laterals.max()) * stretches // laterals[:, None]
        sizes = np.take_along_axis(genes[:, 3:], stretch.clip(max=stretches - 1), axis=1)
        return emitters - uphill, uphill, laterals, sizes.astype(np.int64)

    def judge(genes: Floats) -> tuple[Floats, Floats]:
        downhill, uphill, laterals, sizes = decoded(genes)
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
        Gene(0, 1, whole=False),  # The uphill side's share of the emitters.
        _among(shapes.emitters),
        _among(shapes.laterals),
        *[_among(range(len(prices)))] * stretches,
    ]
    if (best := evolve(genome, judge, seed)) is None:
        return None
    (downhill,), (uphill,), _, (sizes,) = decoded(best[None])
    return at_least_head(subunit, downhill, uphill, sizes)


def evolved_mains(mains: Mains, groups: int, seed: int) -> MainsDesign | None:
    """The genes hold the most submains; a layout with fewer reads those at the main's far end."""
    inner_mm, prices = np.array([size[:2] for size in mains.sizes], float).T
    rows, reach = mains.submains[-1], groups // 2
    fed = np.arange(rows, 0, -1)
    side_drops = np.array([mains.side_drop(inner_mm, uphill=uphill) for uphill in (True, False)])

    def decoded(genes: Floats) -> tuple[Ints, Ints, Ints]:
        main = genes[:, 1 : 1 + rows] = -np.sort(-genes[:, 1 : 1 + rows])
        sides = -np.sort(-genes[:, 1 + rows :].reshape(len(genes), rows, 2, reach))
        sides = np.minimum(sides, main[:, :, None, None])
        genes[:, 1 + rows :] = sides.reshape(len(genes), -1)
        return genes[:, 0].astype(np.int64), main.astype(np.int64), sides.astype(np.int64)

    def judge(genes: Floats) -> tuple[Floats, Floats]:
        submains, main, sides = decoded(genes)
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

    genome = [_among(mains.submains), *[_among(range(len(prices)))] * (rows * (1 + 2 * reach))]
    if (best := evolve(genome, judge, seed)) is None:
        return None
    (count,), (main,), (sides,) = decoded(best[None])
    submains = tuple(Submain(*map(sized, pair)) for pair in sides[-count:])
    return MainsDesign(mains, groups, sized(main[-count:]), submains, 0).at_least_head()


def _among(choices: range) -> Gene:
    return Gene(choices[0], choices[-1])
