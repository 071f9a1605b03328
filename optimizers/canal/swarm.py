"""The paper's bi-level particle swarm, with its settings.

The upper swarm orders the outlets, and the order is cut into groups. The lower swarm sets the
flows. They move in turn, each against the other's best.
"""

import math
from collections.abc import Callable

import numpy as np

from mirab.optimizers.canal.grid import Floats, Grid, Ints, Records
from mirab.optimizers.canal.placing import WISH, Placement, new_run, place, turns_of

UPPER_PARTICLES, UPPER_SPEED = 100, 4.0
LOWER_PARTICLES, LOWER_SPEED_M3_S = 10, 0.001
ITERATIONS = 100
ALPHA = 0.5
"""The weight of seepage against the spread of the groups' hours."""


class _Particles:
    def __init__(self, positions: Floats, speed: float, chance: np.random.Generator) -> None:
        self.best, self.score = positions[0].copy(), math.inf
        self._positions, self._speed, self._chance = positions, speed, chance
        self._velocities = chance.uniform(-speed, speed, positions.shape)
        self._own_best, self._own_scores = positions.copy(), np.full(len(positions), math.inf)

    def fly(self, judge: Callable[[Floats], float]) -> None:
        """The other swarm's best may have changed, so this one's is judged afresh."""
        self.score = judge(self.best)
        for index, position in enumerate(self._positions):
            score = judge(position)
            if score < self._own_scores[index]:
                self._own_best[index], self._own_scores[index] = position, score
            if score < self.score:
                self.best, self.score = position.copy(), score
        own, shared = self._chance.random((2, *self._positions.shape))
        self._velocities += own * (self._own_best - self._positions)
        self._velocities += shared * (self.best - self._positions)
        self._velocities.clip(-self._speed, self._speed, out=self._velocities)
        self._positions += self._velocities


class _Grouping:
    """Turns particles into rotations with a fixed number of groups."""

    def __init__(self, grid: Grid, run: Placement, groups: int) -> None:
        self._grid, self._run = grid, run
        self._served = np.flatnonzero(run.volumes)
        self.least = grid.outlets["least"][self._served]
        self.most = grid.outlets["most"][self._served]
        self._volumes = run.volumes[self._served]
        self._group = np.arange(len(self._served)) * groups // len(self._served)
        self._wishes = np.zeros(len(self._served), WISH)
        self._wishes["follows"][1:] = np.diff(self._group) == 0

    def score(self, keys: Floats, flows: Floats) -> float:
        """α·Z/ΣV + (1 − α)·ΔT. It leaves the rotation in the run."""
        order = np.argsort(keys)
        self._wishes["outlet"] = self._served[order]
        self._wishes["flow"] = self._repaired(flows, order)[order]
        place(self._grid, self._wishes, self._run)
        last = np.append(self._wishes["follows"][1:], 0) == 0
        ends = self._run.busy_until[self._wishes["outlet"][last]]
        lost = self._run.tally[0]["loss"] / self._volumes.sum()
        return float(ALPHA * lost + (1 - ALPHA) * np.ptp(ends) / 60)

    def _repaired(self, flows: Floats, order: Ints) -> Floats:
        """Scale the flows so that the groups' mean flows fill the canal.

        Where they still overfill it for a time, `place` throttles an outlet or makes it wait.
        """
        volumes = self._volumes[order]
        means = np.bincount(self._group, volumes) / np.bincount(self._group, volumes / flows[order])
        scaled: Floats = flows * _capacity(self._grid) / means.sum()
        return np.clip(scaled.round(), self.least, self.most)


class Swarm:
    def __init__(self, grid: Grid, seed: int) -> None:
        self._grid = grid
        self._chance = np.random.default_rng(seed)

    def __call__(self, volumes: Ints, effort: float) -> Records:
        """The best over the paper's range for the number of groups."""
        run, outlets = new_run(self._grid, volumes), self._grid.outlets[volumes > 0]
        if not len(outlets):
            return turns_of(run)
        fewest = min(math.ceil(_capacity(self._grid) / outlets["most"].mean()), len(outlets))
        most = min(math.floor(_capacity(self._grid) / outlets["least"].mean()), len(outlets))
        iterations = math.ceil(ITERATIONS * effort) if len(outlets) > 1 else 0
        results = [
            (self._search(_Grouping(self._grid, run, groups), iterations), turns_of(run))
            for groups in range(fewest, max(fewest, most) + 1)
        ]
        return min(results, key=lambda result: result[0])[1]

    def _search(self, grouping: _Grouping, iterations: int) -> float:
        count, chance = len(grouping.most), self._chance
        upper = _Particles(chance.uniform(0, count, (UPPER_PARTICLES, count)), UPPER_SPEED, chance)
        # At the paper's speed limit flows hardly travel, so they start in step with each other.
        shares = chance.random((LOWER_PARTICLES, 1))
        flows = grouping.least + shares * (grouping.most - grouping.least)
        lower = _Particles(flows, LOWER_SPEED_M3_S / self._grid.step_m3_s, chance)
        for _ in range(iterations):
            upper.fly(lambda keys: grouping.score(keys, lower.best.clip(1)))
            lower.fly(lambda flows: grouping.score(upper.best, flows.clip(1)))
        return grouping.score(upper.best, lower.best.clip(1))


def _capacity(grid: Grid) -> int:
    return int(grid.net[grid.supply[:, 1].max()])
