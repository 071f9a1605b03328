"""Rank a population: the feasible by their objectives, then the infeasible by their violations.

Each group is sorted into fronts and, within a front, by crowding. The infeasible are compared on
the whole vector of violations and not on its sum, which is what sets GNSGA-II apart.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.compiled import inner_kernel, lean_kernel
from mirab.optimizers.search.records import Floats, Indices, Rows


class _Sorter(NamedTuple):
    """The two sort keys of each row, and working space for `_sort`."""

    major: Floats
    minor: Floats
    low_byte: NDArray[np.uint8]
    high_byte: NDArray[np.uint8]
    spare: Rows
    buckets: Rows


class Ranks(NamedTuple):
    """The rank of each row. The arrays are made once, so that a generation allocates nothing."""

    order: Rows
    """The row numbers, best first."""
    front: Rows
    crowding: Floats
    """The crowding distance of each row."""
    lowest: Floats
    """For each front, the best second objective so far."""
    latest: Indices
    """For each front, the row last seen in it."""
    keys: _Sorter


def new_ranks(rows: int) -> Ranks:
    order, front = np.zeros((2, rows), np.uint32)
    crowding, lowest = np.zeros((2, rows))
    return Ranks(order, front, crowding, lowest, np.zeros(rows, np.int64), _new_sorter(rows))


@lean_kernel
def select(genes: Floats, objectives: Floats, violations: Floats, keep: int, ranks: Ranks) -> None:
    """Move the best `keep` individuals into the first rows, and list them in `ranks.order`."""
    order = ranks.order[: len(genes)]
    feasible = _partition(violations, order)
    _rank_feasible(objectives, order[:feasible], ranks)
    if feasible < keep:
        _rank_infeasible(violations, order[feasible:], ranks)
    loser = keep
    for place in range(keep):
        if order[place] >= keep:
            while order[loser] >= keep:
                loser += 1
            for table in (genes, objectives, violations):
                for column in range(table.shape[1]):
                    table[order[loser], column] = table[order[place], column]
            order[place] = order[loser]
            loser += 1


@inner_kernel
def _partition(violations: Floats, order: Rows) -> int:
    """List the feasible rows first in `order`, and return their number."""
    feasible, last = 0, len(violations) - 1
    for row in range(len(violations)):
        kept = True
        for constraint in range(violations.shape[1]):
            kept &= violations[row, constraint] <= 0
        order[feasible if kept else last] = row
        feasible += kept
        last -= not kept
    return feasible


@inner_kernel
def _rank_feasible(objectives: Floats, rows: Rows, ranks: Ranks) -> None:
    """Sort feasible rows by front and crowding distance.

    With two objectives, one sort finds all the fronts: a row joins the first front whose second
    objective it improves.

    A row that repeats another falls to the next front, which keeps the population varied.
    """
    first, second = ranks.keys.major, ranks.keys.minor
    for row in rows:
        first[row], second[row], ranks.crowding[row] = objectives[row, 0], objectives[row, 1], 0
    _sort(rows, ranks.keys)
    fronts = 0
    for row in rows:
        front = 0
        for earlier in range(fronts):  # Counting them all is quicker than a search that branches.
            front += ranks.lowest[earlier] <= second[row]
        ranks.front[row], ranks.lowest[front] = front, second[row]
        fronts = max(fronts, front + 1)
    _add_crowding(rows, first, ranks)
    _add_crowding(rows, second, ranks)
    _sort_by_front(rows, ranks)


@inner_kernel
def _rank_infeasible(violations: Floats, rows: Rows, ranks: Ranks) -> None:
    constraints, key = violations.shape[1], ranks.keys.major
    for row in rows:
        key[row] = ranks.front[row] = ranks.crowding[row] = 0
        for constraint in range(constraints):
            key[row] += violations[row, constraint]
    _sort(rows, ranks.keys)  # In order of their sums, whatever dominates a row stands before it.
    for place, row in enumerate(rows):
        for other in rows[:place]:
            dominates = key[other] < key[row]
            for constraint in range(constraints):
                dominates &= violations[other, constraint] <= violations[row, constraint]
            if dominates:
                ranks.front[row] = max(ranks.front[row], ranks.front[other] + 1)
    for constraint in range(constraints):
        for row in rows:
            key[row] = violations[row, constraint]
        _sort(rows, ranks.keys)
        _add_crowding(rows, key, ranks)
    _sort_by_front(rows, ranks)


@inner_kernel
def _add_crowding(rows: Rows, value: Floats, ranks: Ranks) -> None:
    """Add to each row's crowding distance the gaps to its neighbours in its front.

    The two ends of a front get an infinite distance.

    Within any one front, `rows` must already run in order of `value`, up or down.
    """
    least, most = _min_and_max(rows, value)
    if not 0 < most - least < np.inf:
        return
    scale, crowding, latest = 1 / (most - least), ranks.crowding, ranks.latest[: len(rows)]
    for front in range(len(latest)):
        latest[front] = -1
    for row in rows:
        neighbour, latest[ranks.front[row]] = latest[ranks.front[row]], row
        if neighbour < 0:
            crowding[row] = np.inf
        else:
            gap = abs(value[row] - value[neighbour]) * scale
            crowding[row] += gap
            crowding[neighbour] += gap
    for end in latest:
        if end < 0:
            break
        crowding[end] = np.inf


@inner_kernel
def _sort_by_front(rows: Rows, ranks: Ranks) -> None:
    """Sort rows by front, and within a front put the least crowded first."""
    for row in rows:
        # This lies between 0 and 1, and is spread evenly for the radix sort.
        crowded = 1 / (1 + len(rows) * ranks.crowding[row] / 4)
        ranks.keys.major[row] = ranks.front[row] + 0.9 * crowded
    _sort(rows, ranks.keys)


def _new_sorter(rows: int) -> _Sorter:
    major, minor = np.zeros((2, rows))
    low, high = np.zeros((2, rows), np.uint8)
    return _Sorter(major, minor, low, high, np.zeros(rows, np.uint32), np.zeros(256, np.uint32))


@inner_kernel
def _sort(rows: Rows, by: _Sorter) -> None:
    """Sort `rows` in place by their keys: roughly by radix, then exactly by insertion.

    Equal rows keep their order. numpy's sort is not used, because it would allocate memory and lose
    time on mispredicted branches.
    """
    major, minor = by.major, by.minor
    least, most = _min_and_max(rows, major)
    if 0 < most - least < np.inf:
        scale = 0xFFFF / (most - least)
        for row in rows:
            key = int((major[row] - least) * scale)
            by.low_byte[row], by.high_byte[row] = key & 0xFF, key >> 8
        _counting_sort(rows, by.spare[: len(rows)], by.low_byte, by.buckets)
        _counting_sort(by.spare[: len(rows)], rows, by.high_byte, by.buckets)
    for start in range(1, len(rows)):
        row, place = rows[start], start
        while place > 0:
            other = rows[place - 1]
            tied = major[other] == major[row]
            if (major[other] < major[row]) | (tied & (minor[other] <= minor[row])):
                break
            rows[place] = other
            place -= 1
        rows[place] = row


@inner_kernel
def _min_and_max(rows: Rows, value: Floats) -> tuple[float, float]:
    least, most = np.inf, -np.inf
    for row in rows:
        least, most = min(least, value[row]), max(most, value[row])
    return least, most


@inner_kernel
def _counting_sort(rows: Rows, result: Rows, byte: NDArray[np.uint8], buckets: Rows) -> None:
    """Copy `rows` to `result` in the order of one byte of their keys."""
    for bucket in range(len(buckets)):
        buckets[bucket] = 0
    for row in rows:
        buckets[byte[row]] += 1
    start = 0
    for bucket in range(len(buckets)):
        start, buckets[bucket] = start + buckets[bucket], start
    for row in rows:
        result[buckets[byte[row]]] = row
        buckets[byte[row]] += 1
