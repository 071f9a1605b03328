"""GNSGA-II: a genetic search for the best trade-offs between two objectives, under constraints.

Describe the task as a `Problem` and pass it to `gnsga2`, whose docstring has an example.
"""

from mirab.optimizers.search.evolution import gnsga2
from mirab.optimizers.search.records import Population, Problem

__all__ = ["Population", "Problem", "gnsga2"]
