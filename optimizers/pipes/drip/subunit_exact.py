"""Find the cheapest subunit exactly.

Manifolds of one size are enumerated, and tapered ones are sized by dynamic programming.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mirab.optimizers.pipes.drip.chain import Segment, between, segment, trace_sizes
from mirab.optimizers.pipes.drip.subunit import MOST_EMITTERS, Subunit, SubunitDesign, at_least_head
from mirab.optimizers.pipes.records import Floats, Ints

WORK_LIMIT = 40_000_000
"""After this many steps of curves, the search for a taper ends without its proof."""
STEPS_PER_CURVE = 600
"""The fixed cost of handling one curve, counted in steps."""


class Shapes(NamedTuple):
    """The counts to choose among: the emitters on a lateral, and the laterals."""

    emitters: range
    laterals: range


class Drops(NamedTuple):
    """The most and the least head that is lost between a pipe's inlet and any of its outlets."""

    most_m: Floats
    least_m: Floats


class Splits(NamedTuple):
    """Ways to divide a lateral's emitters between its two sides.

    Each way needs less head than the one before, and leaves less room.
    """

    downhill: Ints
    head_m: Floats
    """The least head that the lateral needs at the manifold."""
    room_m: Floats
    """The amount by which the manifold's head may exceed `head_m`."""


def one_size_designs(subunit: Subunit, shapes: Shapes) -> list[SubunitDesign]:
    """Return the cheapest design with each size of manifold that allows one."""
    laterals = np.arange(1, shapes.laterals.stop)
    prices = _prices_per_m(subunit)[:, None] * subunit.width_m(laterals)
    best: dict[int, tuple[float, int, int, int]] = {}
    for emitters, splits in _feasible_splits(subunit, shapes):
        most_m, least_m = drops_by_outlets(_segment_drops_m(subunit, emitters, shapes))
        split = np.searchsorted(-splits.room_m, least_m - most_m, "right") - 1
        cost = subunit.tariff(emitters, laterals).cost_per_ha(prices, splits.head_m[split] + most_m)
        cost[(split < 0) | (laterals < shapes.laterals.start)] = np.inf
        for size, last in enumerate(cost.argmin(axis=1).tolist()):
            if cost[size, last] < best.get(size, (np.inf,))[0]:
                downhill = splits.downhill[split[size, last]]
                best[size] = cost[size, last], downhill, emitters - downhill, last + 1
    return [
        at_least_head(subunit, downhill, uphill, [size] * count)
        for size, (_, downhill, uphill, count) in sorted(best.items())
    ]


class _Candidate(NamedTuple):
    """One split of a lateral, with lower bounds on the cost of 1, 2, … such laterals."""

    downhill: int
    uphill: int
    head_m: float
    room_m: float
    bounds: Floats


def tapered_design(
    subunit: Subunit, shapes: Shapes, to_beat: SubunitDesign | None
) -> tuple[SubunitDesign | None, bool]:
    """Return the cheapest design, and whether it is proven. The lowest bounds are tried first."""
    best, proven, work = to_beat, True, 0
    cost = best.cost_per_ha if best else np.inf
    for candidate in sorted(_candidates(subunit, shapes, cost), key=lambda c: c.bounds.min()):
        if candidate.bounds.min() >= cost:
            break
        if work > WORK_LIMIT:
            return best, False
        emitters = candidate.downhill + candidate.uphill
        for chain in _chains(subunit, shapes, candidate, cost):
            curve = chain[0].up_to[-1]
            work += 2 * sum(len(size.price) + STEPS_PER_CURVE for size in chain[0].up_to)
            proven &= all(pipe.exact for pipe in chain)
            steps = np.isfinite(curve.price)
            heads_m = curve.from_m[steps]
            costs = subunit.tariff(emitters, len(chain)).cost_per_ha(curve.price[steps], heads_m)
            if costs.min(initial=np.inf) < cost:
                path = trace_sizes(chain, heads_m[costs.argmin()], len(subunit.manifold.sizes) - 1)
                best = at_least_head(subunit, *candidate[:2], [size for size, _ in path])
                cost = best.cost_per_ha
    return best, proven


def _chains(
    subunit: Subunit, shapes: Shapes, candidate: _Candidate, cost: float
) -> Iterator[list[Segment]]:
    """Yield the manifold's segments from its inlet, for each lateral count that may beat `cost`."""
    drops_m = _segment_drops_m(subunit, candidate.downhill + candidate.uphill, shapes).T
    prices = _prices_per_m(subunit) * subunit.lateral.spacing_m
    outlet = between(candidate.head_m, candidate.head_m + candidate.room_m)
    beyond = [outlet] * len(prices)
    tail: list[Segment] = []
    for count in range(np.flatnonzero(candidate.bounds < cost)[-1] + 1):
        if candidate.bounds[count] < cost:
            yield [segment(beyond, drops_m[count] / 2, prices / 2), *tail]
        tail.insert(0, segment(beyond, drops_m[count], prices))
        beyond = [curve.plus(outlet) for curve in tail[0].up_to]
        if np.isinf(beyond[-1].price).all():
            return


def _candidates(subunit: Subunit, shapes: Shapes, cost: float) -> Iterator[_Candidate]:
    for emitters, splits in _feasible_splits(subunit, shapes):
        bounds = _lower_bounds(subunit, shapes, emitters, splits)
        bounds[:, : shapes.laterals.start - 1] = np.inf
        for split in np.flatnonzero(bounds.min(axis=1) < cost):
            downhill, head_m, room_m = (column[split] for column in splits)
            yield _Candidate(downhill, emitters - downhill, head_m, room_m, bounds[split])


def _lower_bounds(subunit: Subunit, shapes: Shapes, emitters: int, splits: Splits) -> Floats:
    """Return Lagrangian lower bounds on the cost, by split and number of laterals.

    The limit on head is replaced by a price on head.
    """
    drops_m = _segment_drops_m(subunit, emitters, shapes)
    widest_m = drops_by_outlets(drops_m[-1]).most_m - drops_m[-1] / 2
    drops_m = drops_m[:, : np.count_nonzero(widest_m <= splits.room_m[0])]
    tariff = subunit.tariff(emitters, np.arange(1, drops_m.shape[1] + 1))
    prices = _prices_per_m(subunit)[:, None] * subunit.lateral.spacing_m
    energy = tariff.per_head_m / tariff.per_price
    inlet = (prices + energy * drops_m).min(axis=0) / 2

    # With each metre lost after the first outlet priced at a weight, the segments are independent.
    # The loss is counted down to whichever outlet makes the bound highest.
    weights = max(prices.sum() / splits.room_m[0].clip(0.01), 1e-9) * np.geomspace(0.01, 100, 48)
    extra = (prices + weights[:, None, None] * drops_m).min(axis=1) - prices.min()
    passed = np.cumsum(extra, axis=1) - extra
    weighed = passed - np.minimum.accumulate(passed, axis=1)
    overcharge = np.maximum(weights[:, None] - energy, 0)
    rest = np.array([(weighed - overcharge * room).max(axis=0) for room in splits.room_m])
    price = inlet + rest.clip(0) + prices.min() * np.arange(len(inlet))
    return tariff.cost_per_ha(price, splits.head_m[:, None])


def _feasible_splits(subunit: Subunit, shapes: Shapes) -> Iterator[tuple[int, Splits]]:
    for emitters in shapes.emitters:
        splits = best_splits(subunit, emitters)
        if len(splits.downhill):
            yield emitters, splits


def _segment_drops_m(subunit: Subunit, emitters: int, shapes: Shapes) -> Floats:
    """Return by size the drops of the segments that feed 1, 2, … laterals."""
    inner_mm = [[size.inner_mm] for size in subunit.manifold.sizes]
    return subunit.manifold_drop_m(emitters * np.arange(1, shapes.laterals.stop), inner_mm)


def _prices_per_m(subunit: Subunit) -> Floats:
    return np.array([size.price_per_m for size in subunit.manifold.sizes])


def drops_by_outlets(segment_drops_m: Floats) -> Drops:
    """Return the drops of pipes with 1, 2, … outlets, from their segments' drops."""
    above_tip_m = np.cumsum(segment_drops_m, axis=-1) - segment_drops_m
    inlet_m = above_tip_m + segment_drops_m / 2
    return Drops(
        inlet_m - np.minimum.accumulate(above_tip_m, axis=-1),
        inlet_m - np.maximum.accumulate(above_tip_m, axis=-1),
    )


@lru_cache(maxsize=4)
def side_drops(subunit: Subunit) -> tuple[Drops, Drops]:
    """Return the drops on a lateral's downhill and uphill side, by feasible number of emitters."""
    low_m, high_m = subunit.emitter.head_m

    def side(uphill: bool) -> Drops:
        fed = np.arange(1, MOST_EMITTERS + 1)
        most_m, least_m = drops_by_outlets(subunit.lateral_drop_m(fed, uphill=uphill))
        longest = np.count_nonzero(most_m - least_m <= high_m - low_m)
        return Drops(most_m[:longest], least_m[:longest])

    return side(False), side(True)


def emitter_counts(subunit: Subunit) -> range:
    """Return the numbers of emitters that a lateral might carry, on both sides together."""
    sides = side_drops(subunit)[: subunit.sides]
    return range(subunit.sides, sum(len(side.most_m) for side in sides) + 1)


def best_splits(subunit: Subunit, emitters: int) -> Splits:
    """Return the splits that no other split beats in both head and room."""
    down, up = side_drops(subunit)
    fewest = max(1, emitters - len(up.most_m)) if subunit.lateral.paired else emitters
    downhill = np.arange(fewest, min(len(down.most_m), emitters + 1 - subunit.sides) + 1)
    most_m, least_m = down.most_m[downhill - 1], down.least_m[downhill - 1]
    if subunit.lateral.paired:
        most_m = np.maximum(most_m, up.most_m[emitters - downhill - 1])
        least_m = np.minimum(least_m, up.least_m[emitters - downhill - 1])
    low_m, high_m = subunit.emitter.head_m
    room_m = high_m - low_m - (most_m - least_m)
    order = np.lexsort((most_m, -room_m))
    order = order[room_m[order] >= 0]
    improves = np.diff(np.minimum.accumulate(most_m[order]), prepend=np.inf) < 0
    kept = order[improves]
    return Splits(downhill[kept], low_m + most_m[kept], room_m[kept])
