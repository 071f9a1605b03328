"""The order in which the solver removes nodes, worked out once for a network.

Removing a node joins each pair of its neighbours (the star-mesh transform). Taking the node with
the fewest neighbours first keeps those new links few.
"""

import heapq
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mirab.optimizers.pipes.arrays import Ints


class Elimination(NamedTuple):
    """Links are numbered by the node whose removal ends them."""

    order: Ints
    first_link: Ints
    """For each step of `order`, and one past the last."""
    far_node: Ints
    """Of each link."""
    joined: Ints
    """Step by step, the link between the far nodes of each pair of that step's links."""
    link_of_pipe: Ints
    """-1 for a pipe that touches a source."""


def plan_elimination(junctions: int, ends: list[tuple[int, int]]) -> Elimination:
    """Nodes from `junctions` on are sources, and stay."""
    neighbours: list[set[int]] = [set() for _ in range(junctions)]
    for one, other in ends:
        if max(one, other) < junctions:
            neighbours[one].add(other)
            neighbours[other].add(one)
    stars = _stars(neighbours)
    links = [(node, far) for node, star in stars.items() for far in star]
    number = {frozenset(link): place for place, link in enumerate(links)}
    columns = (
        list(stars),
        np.cumsum([0, *map(len, stars.values())]),
        [far for _, far in links],
        [number[frozenset(pair)] for star in stars.values() for pair in combinations(star, 2)],
        [number.get(frozenset(pipe), -1) for pipe in ends],
    )
    return Elimination(*(np.array(column, np.int64) for column in columns))


def _stars(neighbours: list[set[int]]) -> dict[int, list[int]]:
    """Each node in its turn, with the neighbours that it then has."""
    waiting = sorted((len(near), node) for node, near in enumerate(neighbours))
    stars: dict[int, list[int]] = {}
    while waiting:
        degree, node = heapq.heappop(waiting)
        if node in stars or degree != len(neighbours[node]):
            continue
        stars[node] = sorted(neighbours[node])
        for far in stars[node]:
            neighbours[far] |= neighbours[node]
            neighbours[far] -= {far, node}
            heapq.heappush(waiting, (len(neighbours[far]), far))
    return stars
