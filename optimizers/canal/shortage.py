"""Cut the outlets' volumes fairly when they do not all fit into the period.

The shares are max-min fair: no outlet can get more, except at the cost of one that is no better
off. An outlet that is limited by its own gate, or by a narrow branch, therefore lowers no other
outlet's share. First each outlet is fitted alone, then each branch from the farthest up, and then
the whole canal.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.canal.grid import Floats, Grid, Ints, Records

Search = Callable[[Ints, float], Records]
"""A solver. It takes volumes and an effort, and returns turns that may overrun the period."""

TOLERANCE = 0.002
MOST_TRIES = 10
EFFORT_OF_A_TRY = 0.2


class Claims(NamedTuple):
    """What decides each outlet's share in a shortage."""

    weights: Floats
    had: Floats
    """The water that each outlet has already had. Shares are fair over the whole rotation."""
    least: Ints
    """A share smaller than this is not worth a turn."""


def share_shortage(
    grid: Grid, volumes: Ints, claims: Claims, search: Search, effort: float
) -> tuple[Ints, Records]:
    """Return volumes that are cut to fit the period, and their turns."""
    volumes = volumes.copy()
    for members in _parts(grid, volumes > 0):
        part = np.where(members, volumes, 0)
        fitted, turns = cut_to_fit(grid, part, claims, search, effort)
        volumes[members] = fitted[members]
    return volumes, turns


def _parts(grid: Grid, served: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """Yield masks of outlets: each outlet alone, those below each branch, and then all."""
    for outlet in np.flatnonzero(served):
        yield np.arange(len(served)) == outlet
    below = [served & (grid.outlets["reach"] == reach) for reach in range(len(grid.reaches))]
    for reach in range(len(below) - 1, 0, -1):
        yield below[reach]
        below[grid.reaches[reach]["feeder"]] |= below[reach]
    yield served


def cut_to_fit(
    grid: Grid, volumes: Ints, claims: Claims, search: Search, effort: float
) -> tuple[Ints, Records]:
    """Return the greatest fair volumes that fit the period, and their turns.

    Each guess at the total assumes that the duration is in proportion to the volume.
    """
    best = 0 * volumes, search(0 * volumes, effort)
    fits, fails = 0.0, float(volumes.sum())
    total = fails
    for attempt in range(MOST_TRIES):
        cut = _divide(volumes, claims, total)
        turns = search(cut, effort * EFFORT_OF_A_TRY)
        end = end_min(grid, turns)
        if end <= grid.period:
            best, fits = (cut, turns), total
        else:
            fails = total
        # If working hours set the end, less volume hardly moves it. Grow the steps, then bisect.
        is_full = not grid.has_hours and 0 <= 1 - end / grid.period <= TOLERANCE
        if is_full or fails - fits <= TOLERANCE * fails:
            break
        guess = total * grid.period / max(end, 1)
        if not fits and attempt:
            guess = min(guess, total * (1 - TOLERANCE * 2**attempt))
        may_guess = fits < guess < fails and not (fits and grid.has_hours)
        total = guess if may_guess else (fits + fails) / 2
    return best


def _divide(volumes: Ints, claims: Claims, total: float) -> Ints:
    """Divide a total in proportion to the claims, but give no outlet more than its volume."""
    if total >= volumes.sum():
        return volumes

    def shares(level: float) -> Floats:
        return np.clip(level * claims.weights - claims.had, 0, volumes)

    levels = np.unique(np.array([claims.had, claims.had + volumes]) / claims.weights)
    cut = shares(np.interp(total, [shares(level).sum() for level in levels], levels))
    return np.where(cut < claims.least, 0, cut).astype(np.int64)


def end_min(grid: Grid, turns: Records) -> int:
    """Return the minute at which the last outlet closes."""
    return int((turns["close"] + grid.outlets["lag"][turns["outlet"]]).max(initial=0))
