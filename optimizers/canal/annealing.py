"""The default search: simulated annealing over the list of wishes."""

import math
from typing import NamedTuple

import numpy as np

from mirab.optimizers.canal.grid import Grid, Ints, Records
from mirab.optimizers.canal.placing import WISH, Run, new_run, place, turns_of
from mirab.optimizers.compiled import kernel
from mirab.optimizers.search.chance import bell, below, new_stream, uniform
from mirab.optimizers.search.problem import Stream

MOVES_WEIGHT = 0.01
"""One more gate move for every outlet is as bad as a rotation longer by this share."""
OVERRUN_WEIGHT = 20.0

# In the work that `place` counts. Up to the limit, the budget grows as outlets ** 3.
WORK_PER_OUTLET_CUBED = 12_000
MOST_WORK_PER_OUTLET = 7_000_000
MOST_WORK = 3_000_000_000

# Temperatures, as shares of the cost of one outlet.
HOT, WARM, COLD = 0.15, 0.03, 0.003


class Weights(NamedTuple):
    minute: float
    overrun_minute: float
    loss: float
    move: float


class Annealing:
    """Asked again for the same outlets, it goes on from its last answer."""

    def __init__(self, grid: Grid, seepage_weight: float, seed: int) -> None:
        self._grid = grid
        self._seepage_weight = seepage_weight
        self._stream = new_stream(seed)
        self._answers: dict[bytes, Records] = {}

    def __call__(self, volumes: Ints, effort: float) -> Records:
        run, served = new_run(self._grid, volumes), np.flatnonzero(volumes)
        if not (count := len(served)):
            return turns_of(run)
        known = self._answers.get(served.tobytes())
        wishes = self._longest_first(volumes, served) if known is None else known
        work = min(WORK_PER_OUTLET_CUBED * count**3, MOST_WORK_PER_OUTLET * count, MOST_WORK)
        heat = (HOT if known is None else WARM) / count, COLD / count
        weights = self._weights(wishes, run)
        _anneal(self._grid, wishes, run, weights, heat, int(effort * work), self._stream)
        self._answers[served.tobytes()] = wishes
        place(self._grid, wishes, run)
        return turns_of(run)

    def _longest_first(self, volumes: Ints, served: Ints) -> Records:
        most = self._grid.outlets["most"]
        wishes = np.zeros(len(served), WISH)
        wishes["outlet"] = served[np.argsort(-(volumes / most)[served], kind="stable")]
        wishes["flow"] = most[wishes["outlet"]]
        return wishes

    def _weights(self, wishes: Records, run: Run) -> Weights:
        """Time and seepage count as shares of what the first list takes and loses."""
        place(self._grid, wishes, run)
        end, loss = min(run.tally[0]["end"], self._grid.period), run.tally[0]["loss"]
        return Weights(
            minute=1 / end,
            overrun_minute=OVERRUN_WEIGHT * (1 + self._seepage_weight) / end,
            loss=self._seepage_weight / loss if loss else 0.0,
            move=MOVES_WEIGHT / len(wishes),
        )


@kernel
def _anneal(
    grid: Grid,
    best: Records,
    run: Run,
    weights: Weights,
    heat: tuple[float, float],
    work: int,
    stream: Stream,
) -> None:
    current, trial = best.copy(), best.copy()
    cost = lowest = _cost(grid, current, run, weights)
    while run.tally[0]["work"] < work:
        temperature = heat[0] * (heat[1] / heat[0]) ** (run.tally[0]["work"] / work)
        _copy(current, trial)
        _change(grid, trial, stream)
        while uniform(stream) < 0.3:
            _change(grid, trial, stream)
        tried = _cost(grid, trial, run, weights)
        if tried <= cost - temperature * math.log(1 - uniform(stream)):
            current, trial, cost = trial, current, tried
            if cost < lowest:
                lowest = cost
                _copy(current, best)


@kernel
def _cost(grid: Grid, wishes: Records, run: Run, weights: Weights) -> float:
    place(grid, wishes, run)
    tally = run.tally[0]
    return float(
        weights.minute * tally["end"]
        + weights.overrun_minute * max(tally["end"] - grid.period, 0)
        + weights.loss * tally["loss"]
        + weights.move * tally["moves"]
    )


@kernel
def _change(grid: Grid, wishes: Records, stream: Stream) -> None:
    one, other, kind = below(stream, len(wishes)), below(stream, len(wishes)), uniform(stream)
    wish = wishes[one]
    least, most = grid.outlets[wish["outlet"]]["least"], grid.outlets[wish["outlet"]]["most"]
    if kind < 0.35:
        _swap(wishes, one, other)
    elif kind < 0.6:
        step = 1 if other > one else -1
        for at in range(one, other, step):
            _swap(wishes, at, at + step)
    elif kind < 0.7:
        wish["flow"] = most
    elif kind < 0.8:
        wish["flow"] = least + below(stream, most - least + 1)
    elif kind < 0.9:
        wish["flow"] = min(max(wish["flow"] + round(0.04 * most * bell(stream)), least), most)
    elif kind < 0.95:
        wish["insists"] = 1 - wish["insists"]
    else:
        wish["patient"] = 1 - wish["patient"]


@kernel
def _swap(wishes: Records, one: int, other: int) -> None:
    a, b = wishes[one], wishes[other]
    a["outlet"], b["outlet"] = b["outlet"], a["outlet"]
    a["flow"], b["flow"] = b["flow"], a["flow"]
    a["insists"], b["insists"] = b["insists"], a["insists"]
    a["patient"], b["patient"] = b["patient"], a["patient"]


@kernel
def _copy(source: Records, target: Records) -> None:
    for index in range(len(source)):
        target[index] = source[index]
