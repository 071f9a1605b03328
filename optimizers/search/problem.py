"""What the search is given and what it returns. In every array, a row is an individual."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Stream = NDArray[np.uint64]
"""The state of a stream of random numbers; see `chance`."""


@dataclass(frozen=True, eq=False)
class Problem:
    low: Floats
    high: Floats
    """The bounds of each gene."""
    evaluate: Callable[[Floats, Floats, Floats], object]
    """Given genes, fills in two objectives to minimise, then by how much each constraint is
    broken (0 if it is kept). It may repair the genes in place."""
    constraints: int = 0
    whole: NDArray[np.bool_] | None = None
    """The genes that take whole values."""
    mutate: Callable[[Floats, Stream], object] | None = None
    """The problem's own moves, made in place on the children after the usual ones."""


@dataclass(frozen=True, eq=False)
class Population:
    genes: Floats
    objectives: Floats
    violations: Floats

    def __len__(self) -> int:
        return len(self.genes)

    def __getitem__(self, rows: slice | Indices) -> "Population":
        return Population(self.genes[rows], self.objectives[rows], self.violations[rows])

    def front(self) -> "Population":
        """The feasible that nothing feasible beats, without repeats, by first objective."""
        feasible = self[np.flatnonzero(~(self.violations > 0).any(axis=1))]
        ranked = feasible[np.lexsort(feasible.objectives.T[::-1])]
        second = ranked.objectives[:, 1]
        best_before = np.minimum.accumulate(np.append(np.inf, second))[:-1]
        return ranked[np.flatnonzero(second < best_before)]
