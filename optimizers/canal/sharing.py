"""Who gets how much when not everything fits into the period.

The shares are max-min fair: no outlet can get more except at the cost of one that is no better
off. So an outlet that is held back by its own gate, or by a narrow branch, drags no other down.
Each outlet is first fitted alone, then each branch alone from the farthest up, then the canal.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.canal.grid import Floats, Grid, Ints, Records

Search = Callable[[Ints, float], Records]
"""From volumes and an effort to turns, which may overrun the period."""

CLOSE_ENOUGH = 0.002
MOST_TRIES = 10
EFFORT_OF_A_TRY = 0.2


class Claims(NamedTuple):
    weights: Floats
    had: Floats
    """What each outlet has had already. Its share of the whole rotation is what is made fair."""
    least: Ints
    """A share smaller than this is not worth a turn."""


def cut_turns(
    grid: Grid, volumes: Ints, claims: Claims, search: Search, effort: float
) -> tuple[Ints, Records]:
    """The volumes cut in proportion to the claims, and their turns, which end within the period."""
    volumes = volumes.copy()
    for members in _parts(grid, volumes > 0):
        part = np.where(members, volumes, 0)
        fitted, turns = most_that_fits(grid, part, claims, search, effort)
        volumes[members] = fitted[members]
    return volumes, turns


def _parts(grid: Grid, served: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    for outlet in np.flatnonzero(served):
        yield np.arange(len(served)) == outlet
    below = [served & (grid.outlets["reach"] == reach) for reach in range(len(grid.reaches))]
    for reach in range(len(below) - 1, 0, -1):
        yield below[reach]
        below[grid.reaches[reach]["feeder"]] |= below[reach]
    yield served


def most_that_fits(
    grid: Grid, volumes: Ints, claims: Claims, search: Search, effort: float
) -> tuple[Ints, Records]:
    """Close in on the total that fills the period, guessing that time goes with volume."""
    best = 0 * volumes, search(0 * volumes, effort)
    fits, fails = 0.0, float(volumes.sum())
    total = fails
    for attempt in range(MOST_TRIES):
        cut = _shared(volumes, claims, total)
        turns = search(cut, effort * EFFORT_OF_A_TRY)
        end = end_of(grid, turns)
        if end <= grid.period:
            best, fits = (cut, turns), total
        else:
            fails = total
        # Where hours set the end, it hardly moves with the volume: step boldly, then halve the gap.
        is_full = not grid.has_hours and 0 <= 1 - end / grid.period <= CLOSE_ENOUGH
        if is_full or fails - fits <= CLOSE_ENOUGH * fails:
            break
        guess = total * grid.period / max(end, 1)
        if not fits and attempt:
            guess = min(guess, total * (1 - CLOSE_ENOUGH * 2**attempt))
        may_guess = fits < guess < fails and not (fits and grid.has_hours)
        total = guess if may_guess else (fits + fails) / 2
    return best


def _shared(volumes: Ints, claims: Claims, total: float) -> Ints:
    """The total in proportion to the claims, but to nobody more than his volume."""
    if total >= volumes.sum():
        return volumes

    def shares(level: float) -> Floats:
        return np.clip(level * claims.weights - claims.had, 0, volumes)

    levels = np.unique(np.array([claims.had, claims.had + volumes]) / claims.weights)
    cut = shares(np.interp(total, [shares(level).sum() for level in levels], levels))
    return np.where(cut < claims.least, 0, cut).astype(np.int64)


def end_of(grid: Grid, turns: Records) -> int:
    return int((turns["close"] + grid.outlets["lag"][turns["outlet"]]).max(initial=0))
