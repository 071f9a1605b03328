"""Who survives: the feasible by their objectives, then the infeasible by their violations.

Each group is sorted into fronts and, within a front, by crowding. The infeasible are compared on
the whole vector of violations and not on its sum, which is what sets GNSGA-II apart.
"""

from typing import NamedTuple

import numpy as np

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.search.problem import Floats, Indices

_RADIX_BITS = 8
_RADIX = 1 << _RADIX_BITS


class Scratch(NamedTuple):
    """Working space for ranking, so that a generation allocates nothing."""

    order: Indices
    """Rows, best first once `rank` is done."""
    spare: Indices
    digits: Indices
    piles: Indices
    front: Floats
    room: Floats
    """Crowding distance."""
    major: Floats
    minor: Floats
    """Sort keys."""
    edge: Floats
    """For each front, the best second objective so far."""
    moved: Floats


def new_scratch(rows: int, widest_row: int) -> Scratch:
    order, spare, digits = np.zeros((3, rows), np.int64)
    piles = np.zeros(_RADIX + 1, np.int64)
    front, room, major, minor, edge = np.zeros((5, rows))
    return Scratch(
        order, spare, digits, piles, front, room, major, minor, edge, np.zeros((rows, widest_row))
    )


@lean_kernel
def rank(genes: Floats, objectives: Floats, violations: Floats, keep: int, work: Scratch) -> None:
    """Move the best `keep` individuals to the first rows, best first."""
    feasible = _split(violations, work.order)
    rows = work.order[:feasible]
    _rank_feasible(objectives, rows, work)
    _sort_by_front(rows, work)
    if feasible < keep:
        rows = work.order[feasible:]
        _rank_infeasible(violations, rows, work)
        _sort_by_front(rows, work)
    for table in (genes, objectives, violations):
        for place in range(keep):
            for column in range(table.shape[1]):
                work.moved[place, column] = table[work.order[place], column]
        for place in range(keep):
            for column in range(table.shape[1]):
                table[place, column] = work.moved[place, column]


@lean_kernel
def _split(violations: Floats, order: Indices) -> int:
    """List the feasible rows first, and count them."""
    feasible, last = 0, len(violations) - 1
    for row in range(len(violations)):
        kept = True
        for constraint in range(violations.shape[1]):
            kept &= violations[row, constraint] <= 0
        order[feasible if kept else last] = row
        feasible += kept
        last -= not kept
    return feasible


@lean_kernel
def _rank_feasible(objectives: Floats, rows: Indices, work: Scratch) -> None:
    """With two objectives, one sort and a binary search for each row find all the fronts.

    A row that repeats another falls to the next front, which keeps the population varied.
    """
    for row in rows:
        work.major[row], work.minor[row] = objectives[row, 0], objectives[row, 1]
        work.room[row] = 0
    _sort(rows, work.major, work.minor, work)
    fronts = 0
    for row in rows:
        low, high = 0, fronts
        while low < high:
            middle = (low + high) >> 1
            beaten = work.edge[middle] <= work.minor[row]
            low, high = (middle + 1 if beaten else low), (high if beaten else middle)
        work.front[row], work.edge[low] = low, work.minor[row]
        fronts = max(fronts, low + 1)
    _add_crowding(rows, work.major, work.front, work.room, work.spare)
    _add_crowding(rows, work.minor, work.front, work.room, work.spare)


@lean_kernel
def _rank_infeasible(violations: Floats, rows: Indices, work: Scratch) -> None:
    constraints = violations.shape[1]
    for row in rows:
        work.major[row] = work.front[row] = work.room[row] = 0
        for constraint in range(constraints):
            work.major[row] += violations[row, constraint]
    # In order of their sums, whatever dominates a row stands before it.
    _sort(rows, work.major, work.major, work)
    for place, row in enumerate(rows):
        for other in rows[:place]:
            dominates = work.major[other] < work.major[row]
            for constraint in range(constraints):
                dominates &= violations[other, constraint] <= violations[row, constraint]
            if dominates:
                work.front[row] = max(work.front[row], work.front[other] + 1)
    for constraint in range(constraints):
        for row in rows:
            work.minor[row] = violations[row, constraint]
        _sort(rows, work.minor, work.minor, work)
        _add_crowding(rows, work.minor, work.front, work.room, work.spare)


@lean_kernel
def _add_crowding(rows: Indices, value: Floats, front: Floats, room: Floats, last: Indices) -> None:
    """Credit each row with the gaps to its neighbours in its front; the two ends have no limit.

    Within any one front, `rows` must already run in order of `value`, up or down.
    """
    least, most = _extent(rows, value)
    for place in range(len(rows)):
        last[place] = -1
    if not least < most:
        return
    scale = 1 / (most - least)
    for row in rows:
        neighbour = last[int(front[row])]
        last[int(front[row])] = row
        if neighbour < 0:
            room[row] = np.inf
        else:
            gap = abs(value[row] - value[neighbour]) * scale
            room[row] += gap
            room[neighbour] += gap
    for end in last[: len(rows)]:
        if end >= 0:
            room[end] = np.inf


@lean_kernel
def _sort_by_front(rows: Indices, work: Scratch) -> None:
    """And within a front, the least crowded first."""
    for row in rows:
        work.major[row] = work.front[row] + 0.9 / (1 + 0.25 * len(rows) * work.room[row])
    _sort(rows, work.major, work.major, work)


@lean_kernel
def _sort(rows: Indices, major: Floats, minor: Floats, work: Scratch) -> None:
    """Sort rows by two keys: roughly by radix, then exactly by insertion.

    A comparison sort spends four times as long, nearly all of it on mispredicted branches.
    """
    least, most = _extent(rows, major)
    if 0 < most - least < np.inf:
        scale = (_RADIX**2 - 1) / (most - least)
        for row in rows:
            work.digits[row] = int((major[row] - least) * scale)
        _deal(rows, work.spare[: len(rows)], work.digits, work.piles)
        _deal(work.spare[: len(rows)], rows, work.digits, work.piles)
    for place in range(1, len(rows)):
        row = rows[place]
        while place:
            other = rows[place - 1]
            if (major[other] < major[row]) | (
                (major[other] == major[row]) & (minor[other] <= minor[row])
            ):
                break
            rows[place] = other
            place -= 1
        rows[place] = row


@lean_kernel
def _deal(rows: Indices, dealt: Indices, digits: Indices, piles: Indices) -> None:
    """One stable pass of a radix sort, which uses up each row's last digit."""
    for pile in range(_RADIX + 1):
        piles[pile] = 0
    for row in rows:
        piles[(digits[row] & (_RADIX - 1)) + 1] += 1
    for pile in range(_RADIX):
        piles[pile + 1] += piles[pile]
    for row in rows:
        pile = digits[row] & (_RADIX - 1)
        dealt[piles[pile]] = row
        piles[pile] += 1
        digits[row] >>= _RADIX_BITS


@lean_kernel
def _extent(rows: Indices, value: Floats) -> tuple[float, float]:
    least, most = np.inf, -np.inf
    for row in rows:
        least, most = min(least, value[row]), max(most, value[row])
    return least, most
