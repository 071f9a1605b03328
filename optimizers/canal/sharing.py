"""Who gets how much when not everything fits into the period.

The shares are max-min fair: no outlet can get more except at the cost of one that is no better
off. So an outlet that is held back by its own gate, or by a narrow branch, drags no other down.
Each outlet is first fitted alone, then each branch alone from the farthest up, then the canal.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.canal.grid import Floats, Grid, Ints, Records

Search = Callable[[Ints, float], Records]
"""From volumes and an effort to turns, which may overrun the period."""

CLOSE_ENOUGH = 0.002
MOST_TRIES = 10
EFFORT_OF_A_TRY = 0.2


def cut_turns(grid: Grid, volumes: Ints, claims: Floats, search: Search, effort: float) -> Records:
    """Turns that end within the period, with the volumes cut in proportion to the claims."""
    volumes = volumes.copy()
    for members in _parts(grid, volumes > 0):
        part = np.where(members, volumes, 0)
        fitted, turns = _most_that_fits(grid, part, claims, search, effort * EFFORT_OF_A_TRY)
        volumes[members] = fitted[members]
    return turns


def _parts(grid: Grid, served: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    for outlet in np.flatnonzero(served):
        yield np.arange(len(served)) == outlet
    below = [served & (grid.outlets["reach"] == reach) for reach in range(len(grid.reaches))]
    for reach in range(len(below) - 1, 0, -1):
        yield below[reach]
        below[grid.reaches[reach]["feeder"]] |= below[reach]
    yield served


def _most_that_fits(
    grid: Grid, volumes: Ints, claims: Floats, search: Search, effort: float
) -> tuple[Ints, Records]:
    """Close in on the total that fills the period, guessing that time goes with volume."""
    best = 0 * volumes, search(0 * volumes, effort)
    fits, fails = 0.0, float(volumes.sum())
    total = fails
    for attempt in range(MOST_TRIES):
        cut = _shared(volumes, claims, total)
        turns = search(cut, effort)
        end = end_of(grid, turns)
        if end <= grid.period:
            best, fits = (cut, turns), total
        else:
            fails = total
        if fails - fits <= CLOSE_ENOUGH * fails or 0 <= 1 - end / grid.period <= CLOSE_ENOUGH:
            break
        guess = total * grid.period / max(end, 1)
        if not fits and attempt:
            # Where the keeper's hours set the end, it hardly moves with the volume: step boldly.
            guess = min(guess, total * (1 - CLOSE_ENOUGH * 2**attempt))
        total = guess if fits < guess < fails else (fits + fails) / 2
    return best


def _shared(volumes: Ints, claims: Floats, total: float) -> Ints:
    """The total in proportion to the claims, but to nobody more than his volume."""
    if total >= volumes.sum():
        return volumes
    levels = np.unique(np.append(volumes / claims, 0))
    given = [np.minimum(volumes, level * claims).sum() for level in levels]
    shares: Floats = np.minimum(volumes, np.interp(total, given, levels) * claims)
    return shares.astype(np.int64)


def end_of(grid: Grid, turns: Records) -> int:
    return int((turns["close"] + grid.outlets["lag"][turns["outlet"]]).max(initial=0))
