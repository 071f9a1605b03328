"""Who survives: the feasible by their objectives, then the infeasible by their violations.

Each group is sorted into fronts and, within a front, by crowding. The infeasible are compared on
the whole vector of violations and not on its sum, which is what sets GNSGA-II apart.
"""

from typing import NamedTuple

import numpy as np

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.search.problem import Floats, Indices
from mirab.optimizers.search.sorting import Rows, Sorter, extent, new_sorter, sort


class Ranks(NamedTuple):
    """The standing of each row. It is made once, so that a generation allocates nothing."""

    order: Rows
    """Best first."""
    front: Rows
    room: Floats
    """Crowding distance."""
    edge: Floats
    """For each front, the best second objective so far."""
    latest: Indices
    """For each front, the row last seen in it."""
    keys: Sorter


def new_ranks(rows: int) -> Ranks:
    order, front = np.zeros((2, rows), np.uint32)
    room, edge = np.zeros((2, rows))
    return Ranks(order, front, room, edge, np.zeros(rows, np.int64), new_sorter(rows))


@lean_kernel
def survive(genes: Floats, objectives: Floats, violations: Floats, keep: int, ranks: Ranks) -> None:
    """Bring the best `keep` into the first `keep` rows, and list those in `ranks.order`."""
    order = ranks.order[: len(genes)]
    feasible = _split(violations, order)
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


@lean_kernel
def _split(violations: Floats, order: Rows) -> int:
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
def _rank_feasible(objectives: Floats, rows: Rows, ranks: Ranks) -> None:
    """With two objectives, one sort finds all the fronts: a row joins the first that it betters.

    A row that repeats another falls to the next front, which keeps the population varied.
    """
    first, second = ranks.keys.major, ranks.keys.minor
    for row in rows:
        first[row], second[row], ranks.room[row] = objectives[row, 0], objectives[row, 1], 0
    sort(rows, ranks.keys)
    fronts = 0
    for row in rows:
        front = 0
        for earlier in range(fronts):  # Counting them all is quicker than a search that branches.
            front += ranks.edge[earlier] <= second[row]
        ranks.front[row], ranks.edge[front] = front, second[row]
        fronts = max(fronts, front + 1)
    _add_crowding(rows, first, ranks)
    _add_crowding(rows, second, ranks)
    _sort_by_front(rows, ranks)


@lean_kernel
def _rank_infeasible(violations: Floats, rows: Rows, ranks: Ranks) -> None:
    constraints, key = violations.shape[1], ranks.keys.major
    for row in rows:
        key[row] = ranks.front[row] = ranks.room[row] = 0
        for constraint in range(constraints):
            key[row] += violations[row, constraint]
    sort(rows, ranks.keys)  # In order of their sums, whatever dominates a row stands before it.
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
        sort(rows, ranks.keys)
        _add_crowding(rows, key, ranks)
    _sort_by_front(rows, ranks)


@lean_kernel
def _add_crowding(rows: Rows, value: Floats, ranks: Ranks) -> None:
    """Credit each row with the gaps to its neighbours in its front; the two ends have no limit.

    Within any one front, `rows` must already run in order of `value`, up or down.
    """
    least, most = extent(rows, value)
    if not 0 < most - least < np.inf:
        return
    scale, room, latest = 1 / (most - least), ranks.room, ranks.latest[: len(rows)]
    for front in range(len(latest)):
        latest[front] = -1
    for row in rows:
        neighbour, latest[ranks.front[row]] = latest[ranks.front[row]], row
        if neighbour < 0:
            room[row] = np.inf
        else:
            gap = abs(value[row] - value[neighbour]) * scale
            room[row] += gap
            room[neighbour] += gap
    for end in latest:
        if end < 0:
            break
        room[end] = np.inf


@lean_kernel
def _sort_by_front(rows: Rows, ranks: Ranks) -> None:
    """And within a front, the least crowded first."""
    for row in rows:
        crowded = 1 / (1 + len(rows) * ranks.room[row] / 4)  # From 0 to 1, evenly for the radix.
        ranks.keys.major[row] = ranks.front[row] + 0.9 * crowded
    sort(rows, ranks.keys)
