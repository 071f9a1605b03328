"""A network as trees that grow from its sources, and the chords that close its loops.

The cheapest networks are nearly trees, with the narrowest pipe for each chord. For fixed flows, a
tree's best sizes follow from a dynamic programme over the head at each node.
"""

import heapq
from typing import NamedTuple

import numpy as np

from mirab.optimizers.compiled import kernel
from mirab.optimizers.pipes.looped.hydraulics import Hydraulics
from mirab.optimizers.pipes.records import Floats, Ints

LEVELS = 600
"""The number of steps in which the dynamic programme holds a head."""


class Forest(NamedTuple):
    """A spanning forest: the junctions, each after its parent, with the pipe that feeds it."""

    node: Ints
    parent: Ints
    pipe: Ints


def spanning_forest(hydraulics: Hydraulics, weight: Floats) -> Forest:
    """Return the spanning forest whose pipes have the greatest weight (Prim's algorithm)."""
    touching: list[list[tuple[float, int, int, int]]] = [[] for _ in hydraulics.nodes]
    for pipe, value in enumerate(weight.tolist()):
        one, other = hydraulics.ends[pipe]
        touching[one].append((-value, other, one, pipe))
        touching[other].append((-value, one, other, pipe))
    reached = set(range(hydraulics.junctions, len(touching)))
    waiting = sorted(branch for source in reached for branch in touching[source])
    branches = []
    while waiting:
        _, node, parent, pipe = heapq.heappop(waiting)
        if node not in reached:
            reached.add(node)
            branches.append((node, parent, pipe))
            for branch in touching[node]:
                if branch[1] not in reached:
                    heapq.heappush(waiting, branch)
    return Forest(*np.array(branches, np.int64).T.copy())


def loop_paths(forest: Forest, ends: tuple[int, int]) -> list[list[int]]:
    """Return the pipes of a chord's loop: one path from each of its ends towards the sources."""
    nodes, parents, pipes = (column.tolist() for column in forest)
    above = dict(zip(nodes, zip(parents, pipes, strict=True), strict=True))
    paths: list[list[int]] = [[], []]
    for path, node in zip(paths, ends, strict=True):
        while node in above:
            node, pipe = above[node]
            path.append(pipe)
    shared = set(paths[0]) & set(paths[1])
    return [[pipe for pipe in path if pipe not in shared] for path in paths]


def tree_flows_m3_s(hydraulics: Hydraulics, forest: Forest, chord_flows_m3_s: Floats) -> Floats:
    """Return the flow of every pipe, given those of the chords."""
    flows, pipes = chord_flows_m3_s.copy(), hydraulics.pipes
    flows[forest.pipe] = 0
    drawn = hydraulics.demand_m3_s.copy()
    np.add.at(drawn, pipes.start, flows)
    np.add.at(drawn, pipes.end, -flows)
    beyond = drawn.tolist()
    for node, parent in zip(forest.node[::-1].tolist(), forest.parent[::-1].tolist(), strict=True):
        beyond[parent] += beyond[node]
    flows[forest.pipe] = np.array(beyond)[forest.node] * directions(hydraulics, forest)
    return flows


def directions(hydraulics: Hydraulics, forest: Forest) -> Floats:
    """Return 1 for each branch whose pipe runs from the parent, and -1 for the others."""
    return np.where(hydraulics.pipes.end[forest.pipe] == forest.node, 1.0, -1.0)


class HeadTargets(NamedTuple):
    """The least head of each junction, and the cost of a head above or below it."""

    least_m: Floats
    price_per_m: Floats
    """The cost of each metre above the least head."""
    penalty_per_m: float
    """The cost of each metre below the least head."""


@kernel
def size_branches(
    forest: Forest,
    drop_m: Floats,
    price: Floats,
    targets: HeadTargets,
    head_m: Floats,
    span_m: Floats,
) -> Ints:
    """Return the best size of each branch. `drop_m` and `price` are by branch and size.

    `head_m` gives the sources' heads, and is filled with the junctions'. Heads are held as `LEVELS`
    steps across `span_m`, so the answer may miss a limit by a step or two.
    """
    low_m, step_m = span_m[0], (span_m[1] - span_m[0]) / (LEVELS - 1)
    cost, best = np.zeros((len(head_m), 3 * LEVELS), np.float32), np.empty(LEVELS, np.float32)
    for branch in range(len(forest.node) - 1, -1, -1):
        node = forest.node[branch]
        beyond = cost[node]
        for level in range(LEVELS):
            spare_m = low_m + level * step_m - targets.least_m[node]
            beyond[LEVELS + level] += max(
                spare_m * targets.price_per_m[node], -spare_m * targets.penalty_per_m
            )
        for level in range(LEVELS):  # Margins on both sides save checks in the inner loop.
            beyond[level] = beyond[LEVELS] + (LEVELS - level) * step_m * targets.penalty_per_m
            beyond[2 * LEVELS + level] = beyond[2 * LEVELS - 1]
        best.fill(np.inf)
        for size in range(price.shape[1]):
            shifted = beyond[_level(LEVELS - drop_m[branch, size] / step_m, 2 * LEVELS) :]
            paid = np.float32(price[branch, size])
            for level in range(LEVELS):
                best[level] = min(best[level], shifted[level] + paid)
        for level in range(LEVELS):
            cost[forest.parent[branch], LEVELS + level] += best[level]

    sizes = np.empty(len(forest.node), np.int64)
    for branch in range(len(forest.node)):
        node, inlet_m, least = forest.node[branch], head_m[forest.parent[branch]], np.inf
        for size in range(price.shape[1]):
            exact = LEVELS + (inlet_m - drop_m[branch, size] - low_m) / step_m
            level = _level(exact, 3 * LEVELS - 1)
            short_m = max(0.0, targets.least_m[node] - inlet_m + drop_m[branch, size])
            total = price[branch, size] + cost[node, level] + short_m * targets.penalty_per_m
            if total < least:
                sizes[branch], least = size, total
        head_m[node] = inlet_m - drop_m[branch, sizes[branch]]
    return sizes


@kernel
def _level(exact: float, highest: int) -> int:
    return int(min(max(exact + 0.5, 0.0), highest))
