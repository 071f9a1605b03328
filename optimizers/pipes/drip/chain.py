"""The dynamic programme that sizes a chain of pipes which never gets wider downstream.

It works from the far end to the inlet. All that lies beyond a point is summed up as a step curve:
its least price for each head at that point. This handles upper limits on head as easily as lower
ones.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mirab.optimizers.pipes.records import Floats

MOST_STEPS = 8000
"""A curve with more steps is coarsened, and the answer is then no longer proven."""


class Curve(NamedTuple):
    """The least price as a step function of head.

    Each price holds from its head up to the next. It is infinite where no design is feasible.
    """

    from_m: Floats
    price: Floats

    def at(self, head_m: Floats) -> Floats:
        return self.price[self.from_m.searchsorted(head_m, "right") - 1]

    def plus(self, other: "Curve") -> "Curve":
        return self._combine(other, np.add)

    def minimum(self, other: "Curve") -> "Curve":
        """Return the cheaper of the two curves at each head."""
        return self._combine(other, np.minimum)

    def _combine(self, other: "Curve", join: Callable[[Floats, Floats], Floats]) -> "Curve":
        from_m = np.concatenate((self.from_m, other.from_m))
        from_m.sort(kind="stable")
        return _without_repeats(from_m, join(self.at(from_m), other.at(from_m)))

    def coarsened(self) -> "Curve":
        """Return a curve of at most `MOST_STEPS` steps that is nowhere cheaper than this one."""
        if len(self.from_m) <= MOST_STEPS:
            return self
        inner = np.arange(1, len(self.from_m) - 1, len(self.from_m) // MOST_STEPS + 1)
        starts = np.concatenate(([0], inner, [len(self.from_m) - 1]))
        return _without_repeats(self.from_m[starts], np.maximum.reduceat(self.price, starts))


def between(low_m: float, high_m: float = np.inf) -> Curve:
    """Return the curve of a point whose head must lie between two limits."""
    if high_m <= low_m:
        return Curve(np.array([-np.inf]), np.array([np.inf]))
    return Curve(_round_binary(np.array([-np.inf, low_m, high_m])), np.array([np.inf, 0, np.inf]))


class Segment(NamedTuple):
    """A pipe and all that lies beyond it, seen from its inlet."""

    up_to: list[Curve]
    """For each size, the curve if the pipe is no wider than that."""
    drops_m: Floats
    exact: bool
    """Whether no curve had to be coarsened."""


def segment(beyond: Sequence[Curve], drops_m: Floats, prices: Floats) -> Segment:
    """Put a pipe before what lies beyond. All three arguments are indexed by the pipe's size."""
    drops_m, prices = _round_binary(drops_m), _round_binary(prices)
    exactly = (
        Curve(curve.from_m + drop_m, curve.price + price)
        for curve, drop_m, price in zip(map(Curve.coarsened, beyond), drops_m, prices, strict=True)
    )
    exact = all(len(curve.from_m) <= MOST_STEPS for curve in beyond)
    return Segment(list(accumulate(exactly, Curve.minimum)), drops_m, exact)


def trace_sizes(chain: Sequence[Segment], head_m: float, widest: int) -> list[tuple[int, float]]:
    """Return the best size of each segment from the inlet on, and the head at its far end."""
    chosen = []
    for pipe in chain:
        widest = int(np.argmin([curve.at(np.array(head_m)) for curve in pipe.up_to[: widest + 1]]))
        head_m -= pipe.drops_m[widest]
        chosen.append((widest, head_m))
    return chosen


def _without_repeats(from_m: Floats, price: Floats) -> Curve:
    changes = np.ones(len(price), bool)
    changes[1:] = price[1:] != price[:-1]
    return Curve(from_m[changes], price[changes])


def _round_binary(values: Floats) -> Floats:
    """Round to a binary fraction, so that sums are exact and `trace_sizes` needs no tolerance."""
    return np.rint(values * 2.0**28) / 2.0**28
