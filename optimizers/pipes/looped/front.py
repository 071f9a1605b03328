"""Cost against surplus power, by GNSGA-II with a mutation towards economic diameters."""

import numpy as np

from mirab.optimizers.pipes.arrays import Floats, Ints
from mirab.optimizers.pipes.looped.cheapest import filled_in, recut, sketch_of
from mirab.optimizers.pipes.looped.sizer import Sizer
from mirab.optimizers.search import Problem, gnsga2

ECONOMIC_M_S = (0.6, 2.5)
"""A mutant draws its economic speed from this range: the best one depends on the head to spare."""
MUTANT_SHARE = 0.5
MUTATED_PIPES = 3
RECUTS = 5


def search_front(
    sizer: Sizer, cheapest: Ints, population: int, generations: int, chance: np.random.Generator
) -> list[Ints]:
    """The designs that no other beats on both counts, cheapest first."""

    def evaluate(genes: Floats, objectives: Floats, violations: Floats) -> None:
        for row, design in enumerate(genes.astype(np.int64)):
            spare_m = sizer.spare_m(design)
            objectives[row] = sizer.cost(design), sizer.surplus_kw(spare_m)
            violations[row] = max(0, -spare_m.min())

    def mutate(children: Floats, _: object) -> None:
        for row in np.flatnonzero(chance.random(len(children)) < MUTANT_SHARE):
            children[row] = towards_economic(sizer, children[row].astype(np.int64), chance)

    count = len(sizer.pipes)
    problem = Problem(
        np.zeros(count), sizer.widest.astype(float), evaluate, 1, np.ones(count, bool), mutate
    )
    last = gnsga2(
        problem,
        population=population,
        generations=generations,
        mutation=1 / count,
        seed=int(chance.integers(2**32)),
        starts=np.array(_starts(sizer, cheapest, population // 2, chance), float),
    )
    return list(last.front().genes.astype(np.int64))


def towards_economic(sizer: Sizer, design: Ints, chance: np.random.Generator) -> Ints:
    """A few pipes, each moved one size towards the economic one for the flow that it carries."""
    sizer.spare_m(design)
    economic = sizer.economic(sizer.hydraulics.flow_m3_s, chance.uniform(*ECONOMIC_M_S))
    amiss = chance.permutation(np.flatnonzero(economic != design))
    moved = amiss[: chance.integers(1, MUTATED_PIPES + 1)]
    mutant = design.copy()
    mutant[moved] += np.sign(economic - design)[moved]
    return mutant


def _starts(sizer: Sizer, cheapest: Ints, count: int, chance: np.random.Generator) -> list[Ints]:
    """The cheapest design, then the best found at each of ever higher prices on surplus power."""

    def charged(design: Ints, price_per_kw: float) -> float:
        return sizer.cost(design) + price_per_kw * sizer.surplus_kw(sizer.spare_m(design))

    starts = [cheapest]
    scale = sizer.cost(cheapest) / max(sizer.surplus_kw(sizer.spare_m(cheapest)), 1e-6)
    for price_per_kw in scale * np.geomspace(0.02, 30, count):
        sketch = sketch_of(sizer, starts[-1])
        sketches = [sketch, *(recut(sizer, sketch, chance) for _ in range(RECUTS))]
        mended = (sizer.mended(filled_in(sizer, each, chance, price_per_kw)) for each in sketches)
        found = [starts[-1], *(design for design in mended if design is not None)]
        starts.append(found[np.argmin([charged(design, price_per_kw) for design in found])])
    return starts
