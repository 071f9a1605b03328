"""The cheapest subunit, exactly: one-size manifolds are enumerated, tapered ones programmed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mirab.optimizers.pipes.arrays import Floats
from mirab.optimizers.pipes.drip.chain import Segment, between, follow, segment
from mirab.optimizers.pipes.drip.laterals import Splits, best_splits, drops_by_outlets
from mirab.optimizers.pipes.drip.subunit import Subunit, SubunitDesign, at_least_head

WORK_LIMIT = 40_000_000
"""Steps of curves, after which the search for a taper ends without its proof."""
STEPS_PER_CURVE = 600
"""What handling a curve costs besides its steps."""


class Shapes(NamedTuple):
    """The counts to choose among: of a lateral's emitters, and of the laterals."""

    emitters: range
    laterals: range


def one_size_designs(subunit: Subunit, shapes: Shapes) -> list[SubunitDesign]:
    """The cheapest design with each size of manifold that allows one."""
    laterals = np.arange(1, shapes.laterals.stop)
    prices = _prices_per_m(subunit)[:, None] * subunit.width_m(laterals)
    best: dict[int, tuple[float, int, int, int]] = {}
    for emitters, splits in _laterals(subunit, shapes):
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


class _Trial(NamedTuple):
    """One lateral, and for 1, 2, … of them a cost that no taper can beat."""

    downhill: int
    uphill: int
    head_m: float
    room_m: float
    bounds: Floats


def tapered_design(
    subunit: Subunit, shapes: Shapes, to_beat: SubunitDesign | None
) -> tuple[SubunitDesign | None, bool]:
    """The cheapest design, and whether that is proven. The likeliest laterals are tried first."""
    best, proven, work = to_beat, True, 0
    cost = best.cost_per_ha if best else np.inf
    for trial in sorted(_trials(subunit, shapes, cost), key=lambda trial: trial.bounds.min()):
        if trial.bounds.min() >= cost:
            break
        if work > WORK_LIMIT:
            return best, False
        emitters = trial.downhill + trial.uphill
        for chain in _chains(subunit, shapes, trial, cost):
            curve = chain[0].up_to[-1]
            work += 2 * sum(len(each.price) + STEPS_PER_CURVE for each in chain[0].up_to)
            proven &= all(pipe.exact for pipe in chain)
            steps = np.isfinite(curve.price)
            heads_m = curve.from_m[steps]
            costs = subunit.tariff(emitters, len(chain)).cost_per_ha(curve.price[steps], heads_m)
            if costs.min(initial=np.inf) < cost:
                path = follow(chain, heads_m[costs.argmin()], len(subunit.manifold.sizes) - 1)
                best = at_least_head(subunit, *trial[:2], [size for size, _ in path])
                cost = best.cost_per_ha
    return best, proven


def _chains(
    subunit: Subunit, shapes: Shapes, trial: _Trial, cost: float
) -> Iterator[list[Segment]]:
    """The programmed manifold, from its inlet, for each count of laterals that may beat `cost`."""
    drops_m = _segment_drops_m(subunit, trial.downhill + trial.uphill, shapes).T
    prices = _prices_per_m(subunit) * subunit.lateral.spacing_m
    outlet = between(trial.head_m, trial.head_m + trial.room_m)
    beyond = [outlet] * len(prices)
    tail: list[Segment] = []
    for count in range(np.flatnonzero(trial.bounds < cost)[-1] + 1):
        if trial.bounds[count] < cost:
            yield [segment(beyond, drops_m[count] / 2, prices / 2), *tail]
        tail.insert(0, segment(beyond, drops_m[count], prices))
        beyond = [curve.plus(outlet) for curve in tail[0].up_to]
        if np.isinf(beyond[-1].price).all():
            return


def _trials(subunit: Subunit, shapes: Shapes, cost: float) -> Iterator[_Trial]:
    for emitters, splits in _laterals(subunit, shapes):
        bounds = _lower_bounds(subunit, shapes, emitters, splits)
        bounds[:, : shapes.laterals.start - 1] = np.inf
        for split in np.flatnonzero(bounds.min(axis=1) < cost):
            downhill, head_m, room_m = (column[split] for column in splits)
            yield _Trial(downhill, emitters - downhill, head_m, room_m, bounds[split])


def _lower_bounds(subunit: Subunit, shapes: Shapes, emitters: int, splits: Splits) -> Floats:
    """By split and count of laterals: Lagrange's bound, with the limit on head given a price."""
    drops_m = _segment_drops_m(subunit, emitters, shapes)
    widest_m = drops_by_outlets(drops_m[-1]).most_m - drops_m[-1] / 2
    drops_m = drops_m[:, : np.count_nonzero(widest_m <= splits.room_m[0])]
    tariff = subunit.tariff(emitters, np.arange(1, drops_m.shape[1] + 1))
    prices = _prices_per_m(subunit)[:, None] * subunit.lateral.spacing_m
    energy = tariff.per_head_m / tariff.per_price
    inlet = (prices + energy * drops_m).min(axis=0) / 2

    # With each metre lost after the first outlet priced at a weight, the segments part company.
    # The loss is counted down to whichever outlet makes the bound highest.
    weights = max(prices.sum() / splits.room_m[0].clip(0.01), 1e-9) * np.geomspace(0.01, 100, 48)
    extra = (prices + weights[:, None, None] * drops_m).min(axis=1) - prices.min()
    passed = np.cumsum(extra, axis=1) - extra
    weighed = passed - np.minimum.accumulate(passed, axis=1)
    overcharge = np.maximum(weights[:, None] - energy, 0)
    rest = np.array([(weighed - overcharge * room).max(axis=0) for room in splits.room_m])
    price = inlet + rest.clip(0) + prices.min() * np.arange(len(inlet))
    return tariff.cost_per_ha(price, splits.head_m[:, None])


def _laterals(subunit: Subunit, shapes: Shapes) -> Iterator[tuple[int, Splits]]:
    for emitters in shapes.emitters:
        splits = best_splits(subunit, emitters)
        if len(splits.downhill):
            yield emitters, splits


def _segment_drops_m(subunit: Subunit, emitters: int, shapes: Shapes) -> Floats:
    """By size, for the segments that feed 1, 2, … laterals."""
    inner_mm = [[size.inner_mm] for size in subunit.manifold.sizes]
    return subunit.manifold_drop_m(emitters * np.arange(1, shapes.laterals.stop), inner_mm)


def _prices_per_m(subunit: Subunit) -> Floats:
    return np.array([size.price_per_m for size in subunit.manifold.sizes])
