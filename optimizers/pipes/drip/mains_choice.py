"""Choosing the mains: their layout, their sizes and the pump's head."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

from mirab.optimizers.pipes.costs import NoDesignError
from mirab.optimizers.pipes.drip.genetic import evolved_mains
from mirab.optimizers.pipes.drip.mains import HEAD_M_PER_MPA, Mains, MainsDesign, uniform_design
from mirab.optimizers.pipes.drip.mains_exact import cheapest_mains
from mirab.optimizers.pipes.drip.subunit_choice import Solver


@dataclass(frozen=True)
class MainsChoice:
    design: MainsDesign
    proven: bool
    """That no cheaper design keeps the limits."""
    one_size: MainsDesign | None
    """The cheapest design of the same layout with one size of main and one of submain."""


def design_mains(mains: Mains, *, solver: Solver = "exact", seed: int = 0) -> MainsChoice:
    """The mains and pump of least yearly cost a hectare.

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
        else (evolved_mains(mains, groups, seed), False)
        for groups in mains.groups
    ]
    if not (designs := [design for design, _ in found if design]):
        raise NoDesignError(_why_not(mains, solver))
    design = min(designs, key=lambda design: design.cost_per_ha)
    proven = all(proven for _, proven in found)
    uniform = _uniform_designs(mains, len(design.main), design.groups)
    rated = [each for each in uniform if each.greatest_head_m <= mains.rating_m]
    return MainsChoice(design, proven, min(rated, key=lambda each: each.cost_per_ha, default=None))


def _uniform_designs(mains: Mains, submains: int, groups: int) -> list[MainsDesign]:
    return [
        uniform_design(mains, submains, groups, main, submain)
        for submain, main in combinations_with_replacement(mains.sizes, 2)
    ]


def _why_not(mains: Mains, solver: Solver) -> str:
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
