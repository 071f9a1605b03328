"""Choose the mains: their layout, their sizes and the pump's head."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from mirab.optimizers.pipes.drip.chain import Curve, Segment, between, segment, trace_sizes
from mirab.optimizers.pipes.drip.genetic import evolve_mains
from mirab.optimizers.pipes.drip.mains import HEAD_M_PER_MPA, Mains, MainsDesign, Submain
from mirab.optimizers.pipes.records import Floats, NoDesignError, PipeSize, Solver


@dataclass(frozen=True)
class MainsChoice:
    """The result of `design_mains`."""

    design: MainsDesign
    proven: bool
    """Whether it is proven that no cheaper design keeps the limits."""
    one_size: MainsDesign | None
    """The cheapest design of the same layout with one size of main and one of submain."""


def design_mains(mains: Mains, *, solver: Solver = "exact", seed: int = 0) -> MainsChoice:
    """Find the mains and the pump head with the least yearly cost per hectare.

    Args:
        mains: The subunit, the price list, the costs, the ground, and the layouts to choose among.
        solver: "exact" for dynamic programming, or "ga" for the genetic algorithm.
        seed: The seed of the genetic algorithm's random numbers.

    Returns:
        The design, with its sizes in mm and its heads in m, and whether it is proven cheapest.

    Raises:
        NoDesignError: If no design keeps the pipes' rating.

    >>> from mirab.optimizers.pipes import *
    >>> mains = Mains(
    ...     Block(width_m=40, length_m=200, flow_m3_h=18, inlet_head_m=12),
    ...     sizes=(PipeSize(71.6, 11.59, outer_mm=75), PipeSize(105, 21.21, outer_mm=110)),
    ...     costs=Costs(0.14, power_per_kwh=0.6, pump_efficiency=0.65, hours_per_year=150),
    ...     submains=range(3, 4), groups=range(4, 5), rating_mpa=0.6, feed_length_m=50,
    ... )
    >>> choice = design_mains(mains)
    >>> [size.outer_mm for size in choice.design.main], choice.proven
    ([110, 110, 110], True)
    """
    found = [
        cheapest_mains(mains, groups)
        if solver == "exact"
        else (evolve_mains(mains, groups, seed), False)
        for groups in mains.groups
    ]
    if not (designs := [design for design, _ in found if design]):
        raise NoDesignError(_explain_failure(mains, solver))
    design = min(designs, key=lambda design: design.cost_per_ha)
    proven = all(proven for _, proven in found)
    uniform = _uniform_designs(mains, len(design.main), design.groups)
    rated = [other for other in uniform if other.greatest_head_m <= mains.rating_m]
    one_size = min(rated, key=lambda other: other.cost_per_ha, default=None)
    return MainsChoice(design, proven, one_size)


def _uniform_designs(mains: Mains, submains: int, groups: int) -> list[MainsDesign]:
    """Return every design with one size of main and one of submain. Some may exceed the rating."""
    designs = []
    for submain, main in combinations_with_replacement(mains.sizes, 2):
        side = (submain,) * (groups // 2)
        sizes = (main,) * submains, (Submain(side, side),) * submains
        designs.append(MainsDesign(mains, groups, *sizes, 0).at_least_head())
    return designs


def _explain_failure(mains: Mains, solver: Solver) -> str:
    """Return a message that says why no design is feasible, and what to change."""
    if solver == "ga" and cheapest_mains(mains, mains.groups[0])[0]:
        return "the genetic algorithm found nothing within the pipes' rating. Use the exact solver"
    uniform = _uniform_designs(mains, mains.submains[0], mains.groups[0])
    head_m = min(design.greatest_head_m for design in uniform)
    enough_mpa = math.ceil(100 * head_m / HEAD_M_PER_MPA) / 100
    return (
        f"the pipes' rating of {mains.rating_mpa:g} MPa ({mains.rating_m:.1f} m) binds: to give "
        f"every subunit its {mains.block.inlet_head_m:.1f} m, one-size pipes bear {head_m:.1f} m. "
        f"Raise rating_mpa to {enough_mpa:g}, allow fewer submains or groups, or list wider pipes"
    )


def cheapest_mains(mains: Mains, groups: int) -> tuple[MainsDesign | None, bool]:
    """Return the cheapest design with this many groups, and whether it is proven.

    One pass up the main covers every number of submains.
    """
    inner_mm, prices = np.array([size[:2] for size in mains.sizes], float).T
    sides = [
        _side_chain(mains, groups, mains.side_drop(inner_mm, uphill=uphill), prices)
        for uphill in (True, False)
    ]
    most_m = mains.rating_m - mains.side_fall_m(groups)
    junction = [between(mains.block.inlet_head_m, most_m)] * len(prices)
    for side in filter(None, sides):
        junction = list(map(Curve.plus, junction, side[0].up_to))

    best, least_cost, proven = None, np.inf, all(pipe.exact for side in sides for pipe in side)
    beyond = junction
    tail: list[Segment] = []
    for count in range(1, mains.submains.stop):
        drops = mains.main_drop(count, inner_mm)
        if count in mains.submains:
            feed = segment(beyond, drops * mains.feed_length_m, prices * mains.feed_length_m)
            proven &= all(pipe.exact for pipe in [feed, *tail])
            cost, head_m = _best_head(mains, count * groups, feed)
            if cost < least_cost:
                best, least_cost = _trace_design(mains, groups, [feed, *tail], sides, head_m), cost
        tail.insert(0, segment(beyond, drops * mains.block.width_m, prices * mains.block.width_m))
        beyond = list(map(Curve.plus, junction, tail[0].up_to))
    return best, proven


def _side_chain(mains: Mains, groups: int, drops: Floats, prices: Floats) -> list[Segment]:
    """Return the chain of segments on one side of a submain."""
    inlet = between(mains.block.inlet_head_m)
    beyond = [inlet] * len(prices)
    chain: list[Segment] = []
    for length_m in mains.side_lengths_m(groups)[::-1]:
        chain.insert(0, segment(beyond, drops * length_m, prices * length_m))
        beyond = [curve.plus(inlet) for curve in chain[0].up_to]
    return chain


def _best_head(mains: Mains, blocks: int, feed: Segment) -> tuple[float, float]:
    """Return the least cost of a hectare, and the head after the headworks that gives it."""
    curve = feed.up_to[-1].plus(between(0, mains.rating_m))
    steps = np.isfinite(curve.price)
    if not steps.any():
        return np.inf, 0
    heads_m = curve.from_m[steps]
    costs = mains.cost_per_ha(blocks, curve.price[steps], heads_m + mains.headworks_loss_m)
    return costs.min(), heads_m[costs.argmin()]


def _trace_design(
    mains: Mains, groups: int, main: list[Segment], sides: list[list[Segment]], head_m: float
) -> MainsDesign:
    def sizes(path: Sequence[tuple[int, float]]) -> tuple[PipeSize, ...]:
        return tuple(mains.sizes[size] for size, _ in path)

    path = trace_sizes(main, head_m, len(mains.sizes) - 1)
    submains = tuple(
        Submain(*(sizes(trace_sizes(side, junction_m, size)) for side in sides))
        for size, junction_m in path
    )
    return MainsDesign(mains, groups, sizes(path), submains, 0).at_least_head()
