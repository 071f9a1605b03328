"""The input and the result of the search. In every array, a row is one individual."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Stream = NDArray[np.uint64]
"""The state of a stream of random numbers; see the module `rng`."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Two objectives to minimise over some genes, with any number of constraints."""

    low: Floats
    """The lower bound of each gene."""
    high: Floats
    """The upper bound of each gene."""
    evaluate: Callable[[Floats, Floats, Floats], object]
    """Called as `evaluate(genes, objectives, violations)`. It fills in the two objectives of each
    row, and the amount by which the row breaks each constraint (0 if it does not). It may repair
    the genes in place."""
    constraints: int = 0
    """The number of constraints."""
    whole: NDArray[np.bool_] | None = None
    """True for each gene that takes only whole values."""
    mutate: Callable[[Floats, Stream], object] | None = None
    """An extra mutation for this problem. It changes the children in place, after the usual one."""


@dataclass(frozen=True, eq=False)
class Population:
    """Some individuals, with the results of their evaluation."""

    genes: Floats
    objectives: Floats
    """Two columns, in which less is better."""
    violations: Floats
    """One column for each constraint. A row of zeros is feasible."""

    def __len__(self) -> int:
        return len(self.genes)

    def __getitem__(self, rows: slice | Indices) -> "Population":
        return Population(self.genes[rows], self.objectives[rows], self.violations[rows])

    def front(self) -> "Population":
        """Return the Pareto front of the feasible rows, without repeats, by first objective."""
        feasible = self[np.flatnonzero(~(self.violations > 0).any(axis=1))]
        ranked = feasible[np.lexsort(feasible.objectives.T[::-1])]
        second = ranked.objectives[:, 1]
        best_before = np.minimum.accumulate(np.append(np.inf, second))[:-1]
        return ranked[np.flatnonzero(second < best_before)]


Rows = NDArray[np.uint32]
"""Row numbers. They are unsigned, so that indexing needs no check for a negative index."""
