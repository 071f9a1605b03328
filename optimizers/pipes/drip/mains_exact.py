"""The cheapest mains, exactly. One pass up the main serves every count of submains."""

from collections.abc import Sequence

import numpy as np

from mirab.optimizers.pipes.arrays import Floats
from mirab.optimizers.pipes.costs import PipeSize
from mirab.optimizers.pipes.drip.chain import Curve, Segment, between, follow, segment
from mirab.optimizers.pipes.drip.mains import Mains, MainsDesign, Submain


def cheapest_mains(mains: Mains, groups: int) -> tuple[MainsDesign | None, bool]:
    """The cheapest design with so many groups, and whether that is proven."""
    inner_mm, prices = np.array([size[:2] for size in mains.sizes], float).T
    sides = [
        _side(mains, groups, mains.side_drop(inner_mm, uphill=uphill), prices)
        for uphill in (True, False)
    ]
    most_m = mains.rating_m - mains.side_fall_m(groups)
    junction = [between(mains.block.inlet_head_m, most_m)] * len(prices)
    for side in filter(None, sides):
        junction = list(map(Curve.plus, junction, side[0].up_to))

    best, least_cost, proven = None, np.inf, all(pipe.exact for side in sides for pipe in side)
    beyond = junction
    tail: list[Segment] = []
    for count in range(1, mains.submains.stop):
        drops = mains.main_drop(count, inner_mm)
        if count in mains.submains:
            feed = segment(beyond, drops * mains.feed_length_m, prices * mains.feed_length_m)
            proven &= all(pipe.exact for pipe in [feed, *tail])
            cost, head_m = _best_head(mains, count * groups, feed)
            if cost < least_cost:
                best, least_cost = _traced(mains, groups, [feed, *tail], sides, head_m), cost
        tail.insert(0, segment(beyond, drops * mains.block.width_m, prices * mains.block.width_m))
        beyond = list(map(Curve.plus, junction, tail[0].up_to))
    return best, proven


def _side(mains: Mains, groups: int, drops: Floats, prices: Floats) -> list[Segment]:
    inlet = between(mains.block.inlet_head_m)
    beyond = [inlet] * len(prices)
    chain: list[Segment] = []
    for length_m in mains.side_lengths_m(groups)[::-1]:
        chain.insert(0, segment(beyond, drops * length_m, prices * length_m))
        beyond = [curve.plus(inlet) for curve in chain[0].up_to]
    return chain


def _best_head(mains: Mains, blocks: int, feed: Segment) -> tuple[float, float]:
    """The least cost of a hectare, and the head after the headworks that gives it."""
    curve = feed.up_to[-1].plus(between(0, mains.rating_m))
    steps = np.isfinite(curve.price)
    if not steps.any():
        return np.inf, 0
    heads_m = curve.from_m[steps]
    costs = mains.cost_per_ha(blocks, curve.price[steps], heads_m + mains.headworks_loss_m)
    return costs.min(), heads_m[costs.argmin()]


def _traced(
    mains: Mains, groups: int, main: list[Segment], sides: list[list[Segment]], head_m: float
) -> MainsDesign:
    def sizes(path: Sequence[tuple[int, float]]) -> tuple[PipeSize, ...]:
        return tuple(mains.sizes[size] for size, _ in path)

    path = follow(main, head_m, len(mains.sizes) - 1)
    submains = tuple(
        Submain(*(sizes(follow(side, junction_m, size)) for side in sides))
        for size, junction_m in path
    )
    return MainsDesign(mains, groups, sizes(path), submains, 0).at_least_head()
