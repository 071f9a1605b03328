"""The search for the cheap end of the front, which genetic moves alone reach only slowly.

It moves the places where the loops are cut, sizes the trees that remain, and mends the result
against the true flows.
"""

from typing import NamedTuple

import numpy as np

from mirab.optimizers.pipes.arrays import Floats, Ints
from mirab.optimizers.pipes.looped.sizer import Sizer
from mirab.optimizers.pipes.looped.trees import Forest, grow, loop_of, tree_flows_m3_s

PIPE_MOVES = 900_000
"""Moves times pipes, so that a large network takes no longer than a middling one."""
MOVES_PER_LOOP = 2000
MOST_MOVES = 4000
FRESH_STARTS = 20
LENIENCE = 0.03
"""How much dearer a design the first moves may go on from. It falls to nothing."""


class Sketch(NamedTuple):
    """A design whose chords have their sizes and flows, while its forest awaits new ones."""

    design: Ints
    forest: Forest
    flow_m3_s: Floats


def cheapest_design(sizer: Sizer, chance: np.random.Generator) -> Ints | None:
    """None if no design was found that gives every junction its head."""
    if (best := _first_design(sizer, chance)) is None:
        return None
    present = sketch_of(sizer, best)
    moves = min(MOVES_PER_LOOP * sizer.loops + 30, MOST_MOVES, PIPE_MOVES // len(sizer.pipes))
    for move in range(moves):
        sketch = recut(sizer, present, chance) if chance.random() < 0.9 else present
        limit = sizer.cost(present.design) * (
            1 + LENIENCE * chance.random() * (1 - move / moves) ** 2
        )
        if (found := sizer.mended(filled_in(sizer, sketch, chance), under=limit)) is not None:
            present = sketch_of(sizer, found)
            best = min(best, found, key=sizer.cost)
    return _shaved(sizer, best)


def sketch_of(sizer: Sizer, design: Ints) -> Sketch:
    """With the pipes that carry most for its forest."""
    sizer.spare_m(design)
    flow_m3_s = sizer.hydraulics.flow_m3_s.copy()
    return Sketch(design, grow(sizer.hydraulics, np.abs(flow_m3_s)), flow_m3_s)


def filled_in(
    sizer: Sizer, sketch: Sketch, chance: np.random.Generator, price_per_kw: float = 0
) -> Ints:
    """Sized for the sketch's flows and, if that falls short, for the flows that follow."""
    design, flow_m3_s = sketch.design, tree_flows_m3_s(sizer.hydraulics, *sketch[1:])
    for _ in range(2):
        design = sizer.resized(design, sketch.forest, flow_m3_s, chance.normal(0, 2), price_per_kw)
        if sizer.spare_m(design).min() >= 0:
            break
        flow_m3_s = sizer.hydraulics.flow_m3_s
    return design


def _first_design(sizer: Sizer, chance: np.random.Generator) -> Ints | None:
    """The best of the widest pipes and of some bare trees.

    Trees can succeed where the widest pipes fail: those may drain a high source into a low one.
    """
    starts = [sizer.widest]
    carried = np.abs(sketch_of(sizer, sizer.widest).flow_m3_s)
    for scatter in np.linspace(0, 1.5, FRESH_STARTS):
        forest = grow(sizer.hydraulics, carried * chance.lognormal(0, scatter, len(carried)))
        bare = Sketch(np.zeros_like(sizer.widest), forest, np.zeros_like(carried))
        starts.append(filled_in(sizer, bare, chance))
    best = None
    for start in starts:
        found = sizer.mended(start, under=np.inf if best is None else sizer.cost(best))
        best = best if found is None else found
    return best


def recut(sizer: Sizer, sketch: Sketch, chance: np.random.Generator) -> Sketch:
    """With one loop cut anew, most often near the old place, by a chord that is mostly narrow."""
    if not sizer.loops:
        return sketch
    chord = chance.choice(np.setdiff1d(sizer.pipes, sketch.forest.pipe))
    path = [chord, *loop_of(sketch.forest, sizer.hydraulics.ends[chord])[chance.integers(2)]]
    cut = path[int(len(path) ** chance.random()) % len(path)] if chance.random() < 0.8 else chord
    design, flow_m3_s = sketch.design.copy(), sketch.flow_m3_s.copy()
    design[cut] = min(chance.geometric(chance.choice([0.8, 0.3])) - 1, sizer.widest[cut])
    speed_m_s = chance.normal(0.6, 0.7) * np.sign(flow_m3_s[cut])
    flow_m3_s[cut] = speed_m_s * np.pi / 4 * sizer.inner_m[design[cut]] ** 2
    merit = np.zeros(len(design))
    merit[[*sketch.forest.pipe, chord]] = 1
    merit[cut] = 0
    return Sketch(design, grow(sizer.hydraulics, merit), flow_m3_s)


def _shaved(sizer: Sizer, design: Ints) -> Ints:
    """Narrow each pipe in turn, where widening others to make up for it costs less."""
    for _ in range(3):
        before = design
        for pipe in np.flatnonzero(design).tolist():
            narrower = design - (sizer.pipes == pipe)
            found = sizer.mended(narrower, under=sizer.cost(design), keep=pipe)
            design = design if found is None else found
        if design is before:
            break
    return design
