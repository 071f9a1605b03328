"""Holding a replan to the timetable in force, by which farmers have planned their week.

Units are those of `grid`.
"""

import numpy as np

from mirab.optimizers.canal.grid import NEVER, Grid, Ints
from mirab.optimizers.compiled import inlined_kernel

KEEPS_NOTHING, KEEPS_TIME, KEEPS_TIME_AND_FLOW = range(3)

UNNOTICED_MIN = 5
NEWS_MIN = 60
"""Having to tell a farmer at all is as bad as moving his turn this much further."""
PASSING_WEIGHT = 4
"""Being passed by one who was to come an hour later is as bad as waiting this many hours."""
DAY_MIN = 1440


def promised_volumes(grid: Grid) -> Ints:
    promises = grid.promises
    minutes = np.where(promises["close"] < NEVER, promises["close"] - promises["open"], 0)
    return np.add.reduceat(minutes * promises["flow"], grid.outlets["promises_from"])


@inlined_kernel
def promise_for(grid: Grid, index: int, turns_had: int) -> np.void:
    """The promise that an outlet's next turn is held to. Any extra turns are held to its last."""
    outlet = grid.outlets[index]
    promise: np.void = grid.promises[
        min(outlet["promises_from"] + turns_had, outlet["promises_to"] - 1)
    ]
    return promise


@inlined_kernel
def upset_min(promise: np.void, turn: np.void, passed_by: int) -> float:
    """How far a turn is from its promise. Moving one far is worse than moving many a little.

    `passed_by` is the latest promised opening of the turns that have gone before it.
    """
    if promise["close"] == NEVER:
        return 0.0
    opens, closes = abs(turn["open"] - promise["open"]), max(turn["close"] - promise["close"], 0)
    noticed = max(opens, closes) >= UNNOTICED_MIN or turn["flow"] != promise["flow"]
    moved = (opens + closes) / 2
    passed = PASSING_WEIGHT * max(passed_by - promise["open"], 0)
    return float(NEWS_MIN * noticed + (moved + passed) * (1 + moved / DAY_MIN))
