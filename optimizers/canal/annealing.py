"""The default search: simulated annealing over the list of wishes.

The first order that a list falls into decides much of how well it can end. So several rivals are
cooled side by side, and after each stage the better ones replace the others.
"""

import math
from typing import NamedTuple

import numpy as np

from mirab.optimizers.canal.changes import change, copy, sort_by_opening
from mirab.optimizers.canal.grid import NEVER, Grid, Ints, Records
from mirab.optimizers.canal.placing import WISH, Placement, new_run, place, turns_of
from mirab.optimizers.canal.promises import KEEPS_TIME_AND_FLOW
from mirab.optimizers.compiled import inlined_kernel, kernel
from mirab.optimizers.search.problem import Stream
from mirab.optimizers.search.rng import new_stream, uniform

MOTOR_MOVES_WEIGHT, HAND_MOVES_WEIGHT = 0.01, 0.03
"""One more gate move for every outlet is as bad as a rotation longer by this share."""
OVERRUN_WEIGHT = 20.0
UPSET_WEIGHT, REPLAN_HASTE = 0.1 / 60, 0.1
"""In a replan, moving every turn by an hour is as bad as a rotation twice as long."""

# In the work that `place` counts. Up to its limits, the budget grows as outlets ** 3.
WORK_PER_OUTLET_CUBED = 40_000
MOST_WORK_PER_OUTLET = 6_000_000
MOST_WORK = 2_000_000_000

RIVALS_BY_STAGE = (12, 8, 4, 2, 2)
MOST_OUTLETS_FOR_RIVALS = 60
"""On a larger canal one list needs the whole budget."""

HOT, COLD = 0.02, 0.003
"""Temperatures, as shares of the cost of one outlet."""
FORGIVEN = 0.9
"""Nearly any change to a good list leaves a ragged end. The search overlooks this much of that
at first, and less and less as it cools."""


class Weights(NamedTuple):
    minute: float
    overrun_minute: float
    moment: float
    loss: float
    move: float
    upset_minute: float = 0.0
    promised_end: int = 0
    """Nothing is gained by ending sooner."""


class Annealing:
    """Asked again for the same outlets, it goes on from its last answer, or from the promises."""

    def __init__(self, grid: Grid, seepage_weight: float, seed: int) -> None:
        self._grid = grid
        self._seepage_weight = seepage_weight
        self._stream = new_stream(seed)
        self._answers: dict[bytes, Records] = {}

    def __call__(self, volumes: Ints, effort: float) -> Records:
        run, served = new_run(self._grid, volumes), np.flatnonzero(volumes)
        if count := len(served):
            start = self._answers.get(served.tobytes(), self._first_list(volumes, served))
            work = min(WORK_PER_OUTLET_CUBED * count**3, MOST_WORK_PER_OUTLET * count, MOST_WORK)
            best = self._cooled(start, run, effort * work)
            if not len(self._grid.promises):
                self._answers[served.tobytes()] = best
            place(self._grid, best, run)
        return turns_of(run)

    def _first_list(self, volumes: Ints, served: Ints) -> Records:
        """As promised, or else the longest first."""
        outlets, wishes = self._grid.outlets[served], np.zeros(len(served), WISH)
        wishes["outlet"], wishes["flow"] = served, outlets["most"]
        if not len(self._grid.promises):
            return wishes[np.argsort(-volumes[served] / outlets["most"], kind="stable")]
        promises = self._grid.promises[outlets["promises_from"]]
        wishes["flow"], wishes["keeps"] = promises["flow"], KEEPS_TIME_AND_FLOW
        wishes["insists"] = True
        return wishes[np.argsort(promises, order=("open", "close"))]

    def _cooled(self, start: Records, run: Placement, work: float) -> Records:
        weights, ranked = self._weights(start, run), [start]
        stages = RIVALS_BY_STAGE if 1 < len(start) <= MOST_OUTLETS_FOR_RIVALS else (1,)
        share = math.ceil(work / sum(stages))
        for stage, count in enumerate(stages):
            winners = ranked[: math.ceil(count / 2)]
            rivals = [winners[number % len(winners)].copy() for number in range(count)]
            progress = stage / len(stages), (stage + 1) / len(stages)
            costs = [
                _anneal(self._grid, rival, run, weights, progress, share, self._stream)
                for rival in rivals
            ]
            ranked = [rivals[number] for number in np.argsort(costs, kind="stable")]
        return ranked[0]

    def _weights(self, wishes: Records, run: Placement) -> Weights:
        """Time and seepage count as shares of what the first list takes and loses."""
        place(self._grid, wishes, run)
        end, loss = min(run.tally[0]["end"], self._grid.period), run.tally[0]["loss"]
        by_hand = self._grid.reaches["by_hand"].any() or self._grid.outlets["by_hand"].any()
        weights = Weights(
            minute=1 / end,
            overrun_minute=OVERRUN_WEIGHT * (1 + self._seepage_weight) / end,
            moment=2 / int(run.volumes.sum()) / end,
            loss=self._seepage_weight / loss if loss > 1e-9 else 0.0,
            move=(HAND_MOVES_WEIGHT if by_hand else MOTOR_MOVES_WEIGHT) / len(wishes),
        )
        closes = self._grid.promises["close"]
        if not len(closes):
            return weights
        return weights._replace(
            minute=REPLAN_HASTE * weights.minute,
            overrun_minute=weights.overrun_minute + OVERRUN_WEIGHT * UPSET_WEIGHT,
            moment=0.0,
            upset_minute=UPSET_WEIGHT / len(wishes),
            promised_end=int(closes[closes < NEVER].max()),
        )


@kernel
def _anneal(
    grid: Grid,
    best: Records,
    run: Placement,
    weights: Weights,
    progress: tuple[float, float],
    work: int,
    stream: Stream,
) -> float:
    """Cool through a part of the way from 0 to 1. Improve `best` in place, and give its cost."""
    current, trial, tally = best.copy(), best.copy(), run.tally[0]
    tally["work"] = 0
    cost, ragged = _costs(grid, current, run, weights)
    forgiven_at_last = FORGIVEN * (1 - progress[1])
    lowest = cost - forgiven_at_last * ragged
    while tally["work"] < work:
        done = progress[0] + (progress[1] - progress[0]) * tally["work"] / work
        temperature = HOT * (COLD / HOT) ** done / len(best)
        copy(current, trial)
        change(grid, trial, stream)
        while uniform(stream) < 0.5:
            change(grid, trial, stream)
        new_cost, new_ragged = _costs(grid, trial, run, weights)
        if new_cost - forgiven_at_last * new_ragged < lowest:
            lowest = new_cost - forgiven_at_last * new_ragged
            copy(trial, best)
        worse = new_cost - cost - FORGIVEN * (1 - done) * (new_ragged - ragged)
        if worse <= -temperature * math.log(1 - uniform(stream)):
            sort_by_opening(trial, run)
            current, trial, cost, ragged = trial, current, new_cost, new_ragged
    return lowest


@inlined_kernel
def _costs(grid: Grid, wishes: Records, run: Placement, weights: Weights) -> tuple[float, float]:
    """The cost of a list, and the part of it that is due to the outlets not ending together.

    A canal that runs full and stops at once ends at twice the mean time of its water.
    """
    place(grid, wishes, run)
    tally = run.tally[0]
    overrun = max(tally["end"] - grid.period, 0)
    end = max(tally["end"], weights.promised_end)
    time = weights.minute * end + weights.overrun_minute * overrun
    cost = time + weights.loss * tally["loss"] + weights.move * tally["moves"]
    cost += weights.upset_minute * tally["upset"]
    return cost, time - weights.moment * tally["moment"]
