"""Search for pipe sizes: first the cheapest design, then the front of cost and surplus power.

Genetic operators alone reach the cheap end of the front only slowly. A local search finds it
instead: it moves the chords that cut the loops, sizes the trees that remain, and repairs the result
with the true flows. GNSGA-II then finds the front, with a mutation towards economic diameters.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from mirab.optimizers.pipes.looped.sizer import Sizer
from mirab.optimizers.pipes.looped.trees import Forest, loop_paths, spanning_forest, tree_flows_m3_s
from mirab.optimizers.pipes.records import Floats, Ints
from mirab.optimizers.search import Problem, gnsga2

PIPE_MOVES = 900_000
"""A limit on moves times pipes, so that a large network takes no longer than a medium one."""
MOVES_PER_LOOP = 2000
MOST_MOVES = 4000
RANDOM_STARTS = 20
ACCEPTANCE_SHARE = 0.03
"""The share by which an accepted design may cost more than the last. It falls to 0 in the search.
"""


ECONOMIC_M_S = (0.6, 2.5)
"""Each mutation draws its economic speed from this range. The best speed depends on the spare head.
"""
MUTANT_SHARE = 0.5
MUTATED_PIPES = 3
CHORD_MOVES = 5


class _Draft(NamedTuple):
    """A design whose chords have their sizes and flows, and whose forest is still to be sized."""

    design: Ints
    forest: Forest
    flow_m3_s: Floats


def cheapest_design(sizer: Sizer, rng: Generator) -> Ints | None:
    """Return the cheapest design found that gives every junction its head, or None."""
    if (best := _first_design(sizer, rng)) is None:
        return None
    current = _to_draft(sizer, best)
    moves = min(MOVES_PER_LOOP * sizer.loops + 30, MOST_MOVES, PIPE_MOVES // len(sizer.pipes))
    for move in range(moves):
        draft = _move_chord(sizer, current, rng) if rng.random() < 0.9 else current
        tolerance = ACCEPTANCE_SHARE * rng.random() * (1 - move / moves) ** 2
        limit = sizer.cost(current.design) * (1 + tolerance)
        if (found := sizer.repaired(_size_forest(sizer, draft, rng), under=limit)) is not None:
            current = _to_draft(sizer, found)
            best = min(best, found, key=sizer.cost)
    return _narrow_pipes(sizer, best)


def _to_draft(sizer: Sizer, design: Ints) -> _Draft:
    """Split a design into chords and a forest. The forest has the pipes that carry most."""
    sizer.spare_m(design)
    flow_m3_s = sizer.hydraulics.flow_m3_s.copy()
    return _Draft(design, spanning_forest(sizer.hydraulics, np.abs(flow_m3_s)), flow_m3_s)


def _size_forest(sizer: Sizer, draft: _Draft, rng: Generator, price_per_kw: float = 0) -> Ints:
    """Size the forest for the draft's flows.

    If a head is too low, size it again for the true flows.
    """
    design, flow_m3_s = draft.design, tree_flows_m3_s(sizer.hydraulics, *draft[1:])
    for _ in range(2):
        design = sizer.resized(design, draft.forest, flow_m3_s, rng.normal(0, 2), price_per_kw)
        if sizer.spare_m(design).min() >= 0:
            break
        flow_m3_s = sizer.hydraulics.flow_m3_s
    return design


def _first_design(sizer: Sizer, rng: Generator) -> Ints | None:
    """Return the best of the design with the widest pipes and some random trees.

    A tree can be feasible where the widest pipes are not, because those may drain a high source
    into a low one.
    """
    starts = [sizer.widest]
    carried = np.abs(_to_draft(sizer, sizer.widest).flow_m3_s)
    for scatter in np.linspace(0, 1.5, RANDOM_STARTS):
        weight = carried * rng.lognormal(0, scatter, len(carried))
        forest = spanning_forest(sizer.hydraulics, weight)
        bare = _Draft(np.zeros_like(sizer.widest), forest, np.zeros_like(carried))
        starts.append(_size_forest(sizer, bare, rng))
    best = None
    for start in starts:
        found = sizer.repaired(start, under=np.inf if best is None else sizer.cost(best))
        best = best if found is None else found
    return best


def _move_chord(sizer: Sizer, draft: _Draft, rng: Generator) -> _Draft:
    """Cut one loop at a new chord. It is usually near the old chord, and usually narrow."""
    if not sizer.loops:
        return draft
    chord = rng.choice(np.setdiff1d(sizer.pipes, draft.forest.pipe))
    path = [chord, *loop_paths(draft.forest, sizer.hydraulics.ends[chord])[rng.integers(2)]]
    cut = path[int(len(path) ** rng.random()) % len(path)] if rng.random() < 0.8 else chord
    design, flow_m3_s = draft.design.copy(), draft.flow_m3_s.copy()
    design[cut] = min(rng.geometric(rng.choice([0.8, 0.3])) - 1, sizer.widest[cut])
    speed_m_s = rng.normal(0.6, 0.7) * np.sign(flow_m3_s[cut])
    flow_m3_s[cut] = speed_m_s * np.pi / 4 * sizer.inner_m[design[cut]] ** 2
    weight = np.zeros(len(design))
    weight[[*draft.forest.pipe, chord]] = 1
    weight[cut] = 0
    return _Draft(design, spanning_forest(sizer.hydraulics, weight), flow_m3_s)


def _narrow_pipes(sizer: Sizer, design: Ints) -> Ints:
    """Narrow each pipe in turn, if widening others to make up for it costs less."""
    for _ in range(3):
        before = design
        for pipe in np.flatnonzero(design).tolist():
            narrower = design - (sizer.pipes == pipe)
            found = sizer.repaired(narrower, under=sizer.cost(design), keep=pipe)
            design = design if found is None else found
        if design is before:
            break
    return design


def search_front(
    sizer: Sizer, cheapest: Ints, population: int, generations: int, rng: Generator
) -> list[Ints]:
    """Return the designs that no other beats in both cost and surplus power, cheapest first."""

    def evaluate(genes: Floats, objectives: Floats, violations: Floats) -> None:
        for row, design in enumerate(genes.astype(np.int64)):
            spare_m = sizer.spare_m(design)
            objectives[row] = sizer.cost(design), sizer.surplus_kw(spare_m)
            violations[row] = max(0, -spare_m.min())

    def mutate(children: Floats, _: object) -> None:
        for row in np.flatnonzero(rng.random(len(children)) < MUTANT_SHARE):
            children[row] = towards_economic(sizer, children[row].astype(np.int64), rng)

    count = len(sizer.pipes)
    problem = Problem(
        np.zeros(count), sizer.widest.astype(float), evaluate, 1, np.ones(count, bool), mutate
    )
    last = gnsga2(
        problem,
        population=population,
        generations=generations,
        mutation=1 / count,
        seed=int(rng.integers(2**32)),
        starts=np.array(_first_designs(sizer, cheapest, population // 2, rng), float),
    )
    return list(last.front().genes.astype(np.int64))


def towards_economic(sizer: Sizer, design: Ints, rng: Generator) -> Ints:
    """Move a few pipes by one size towards the economic size for the flow that they carry."""
    sizer.spare_m(design)
    economic = sizer.economic(sizer.hydraulics.flow_m3_s, rng.uniform(*ECONOMIC_M_S))
    differing = rng.permutation(np.flatnonzero(economic != design))
    moved = differing[: rng.integers(1, MUTATED_PIPES + 1)]
    mutant = design.copy()
    mutant[moved] += np.sign(economic - design)[moved]
    return mutant


def _first_designs(sizer: Sizer, cheapest: Ints, count: int, rng: Generator) -> list[Ints]:
    """Return the cheapest design, then the best found at each of some rising prices of power."""

    def total_cost(design: Ints, price_per_kw: float) -> float:
        return sizer.cost(design) + price_per_kw * sizer.surplus_kw(sizer.spare_m(design))

    starts = [cheapest]
    scale = sizer.cost(cheapest) / max(sizer.surplus_kw(sizer.spare_m(cheapest)), 1e-6)
    for price_per_kw in scale * np.geomspace(0.02, 30, count):
        draft = _to_draft(sizer, starts[-1])
        drafts = [draft, *(_move_chord(sizer, draft, rng) for _ in range(CHORD_MOVES))]
        repaired = (sizer.repaired(_size_forest(sizer, d, rng, price_per_kw)) for d in drafts)
        found = [starts[-1], *(design for design in repaired if design is not None)]
        starts.append(found[np.argmin([total_cost(design, price_per_kw) for design in found])])
    return starts
