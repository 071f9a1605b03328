"""GNSGA-II: a search for the best trade-offs between two objectives, under constraints.

Points near both 0 and 2, but no lower than 1:

>>> import numpy as np
>>> def evaluate(genes, objectives, violations):
...     x = genes[:, 0]
...     objectives[:, 0], objectives[:, 1] = x**2, (x - 2) ** 2
...     violations[:, 0] = np.maximum(1 - x, 0)
>>> problem = Problem(np.array([-9.0]), np.array([9.0]), evaluate, constraints=1)
>>> best = gnsga2(problem, population=40, generations=100).front().genes
>>> print(f"{best.min():.1f} to {best.max():.1f}")
1.0 to 2.0
"""

from mirab.optimizers.search.evolution import gnsga2
from mirab.optimizers.search.problem import Population, Problem

__all__ = ["Population", "Problem", "gnsga2"]
