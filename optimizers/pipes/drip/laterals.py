"""How the head varies along pipes of every length, and where a lateral is best divided."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mirab.optimizers.pipes.arrays import Floats, Ints
from mirab.optimizers.pipes.drip.subunit import MOST_EMITTERS, Subunit


class Drops(NamedTuple):
    """The most and the least head lost between a pipe's inlet and any of its outlets."""

    most_m: Floats
    least_m: Floats


def drops_by_outlets(segment_drops_m: Floats) -> Drops:
    """For pipes of 1, 2, … outlets, from the drops of segments that feed 1, 2, … outlets."""
    above_tip_m = np.cumsum(segment_drops_m, axis=-1) - segment_drops_m
    inlet_m = above_tip_m + segment_drops_m / 2
    return Drops(
        inlet_m - np.minimum.accumulate(above_tip_m, axis=-1),
        inlet_m - np.maximum.accumulate(above_tip_m, axis=-1),
    )


@lru_cache(maxsize=4)
def side_drops(subunit: Subunit) -> tuple[Drops, Drops]:
    """Of the downhill and the uphill side, for every count of emitters that keeps the limits."""
    low_m, high_m = subunit.emitter.head_m

    def side(uphill: bool) -> Drops:
        fed = np.arange(1, MOST_EMITTERS + 1)
        most_m, least_m = drops_by_outlets(subunit.lateral_drop_m(fed, uphill=uphill))
        longest = np.count_nonzero(most_m - least_m <= high_m - low_m)
        return Drops(most_m[:longest], least_m[:longest])

    return side(False), side(True)


def emitter_counts(subunit: Subunit) -> range:
    """The numbers of emitters that a lateral might carry, both sides together."""
    sides = side_drops(subunit)[: subunit.sides]
    return range(subunit.sides, sum(len(side.most_m) for side in sides) + 1)


class Splits(NamedTuple):
    """Ways to divide a lateral. Each needs less head than the last, and leaves less room."""

    downhill: Ints
    head_m: Floats
    """The least head that the lateral needs at the manifold."""
    room_m: Floats
    """By how much the manifold's head may pass that."""


def best_splits(subunit: Subunit, emitters: int) -> Splits:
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
