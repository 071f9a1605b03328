"""Choosing a subunit, for open ground or for a given field."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from mirab.optimizers.pipes.costs import NoDesignError
from mirab.optimizers.pipes.drip.field import MOST_SUBUNITS, Plot, Tiling, tilings
from mirab.optimizers.pipes.drip.genetic import evolved_subunit
from mirab.optimizers.pipes.drip.laterals import emitter_counts
from mirab.optimizers.pipes.drip.manifold import Shapes, one_size_designs, tapered_design
from mirab.optimizers.pipes.drip.subunit import MOST_LATERALS, Subunit, SubunitDesign

Solver = Literal["exact", "ga"]

LEAST_UNIFORMITY = 0.8


@dataclass(frozen=True)
class SubunitChoice:
    design: SubunitDesign
    proven: bool
    """That no cheaper design keeps the limits."""
    one_size: tuple[SubunitDesign, ...]
    """The cheapest design with each single size of manifold that allows one."""
    tiling: Tiling | None = None


def design_subunit(
    subunit: Subunit, plot: Plot | None = None, *, solver: Solver = "exact", seed: int = 0
) -> SubunitChoice:
    """The subunit of least yearly cost a hectare. A `plot` is cut into the fewest that will do.

    >>> from mirab.optimizers.pipes import *
    >>> sizes = (PipeSize(35.2, 6.87, outer_mm=40), PipeSize(55.4, 10.41, outer_mm=63))
    >>> subunit = Subunit(
    ...     Emitter(flow_l_h=2, exponent=0.5, spacing_m=0.5, head_m=(8, 12)),
    ...     Lateral(PipeSize(16, 2), spacing_m=2),
    ...     Manifold(sizes, tapered=True),
    ...     Costs(yearly_share=0.14, power_per_kwh=0.6, pump_efficiency=0.65, hours_per_year=150),
    ... )
    >>> choice = design_subunit(subunit, Plot(length_m=100, width_m=60))
    >>> choice.design.laterals, choice.tiling.subunits, choice.proven
    (30, 1, True)
    """
    choice = _on_plot(subunit, plot) if plot else _on_open_ground(subunit)
    if solver == "ga":
        choice = replace(choice, design=_evolved(choice, seed), proven=False)
    if choice.design.uniformity >= LEAST_UNIFORMITY:
        return choice
    low_m, high_m = subunit.emitter.head_m
    emitter = replace(subunit.emitter, head_m=(low_m, low_m + 0.8 * (high_m - low_m)))
    evener = design_subunit(replace(subunit, emitter=emitter), plot, solver=solver, seed=seed)
    return replace(evener, proven=False)


def _on_open_ground(subunit: Subunit) -> SubunitChoice:
    if choice := _exact(subunit, Shapes(emitter_counts(subunit), range(1, MOST_LATERALS + 1))):
        return choice
    raise NoDesignError(
        f"even the two emitters beside the manifold differ by more than {_limits(subunit)} allow. "
        "Widen head_m, or lay the laterals along the contour"
    )


def _on_plot(subunit: Subunit, plot: Plot) -> SubunitChoice:
    for count in range(1, MOST_SUBUNITS + 1):
        choices = [
            replace(choice, tiling=tiling)
            for tiling, shapes in tilings(subunit, plot, count)
            if (choice := _exact(subunit, shapes))
        ]
        if choices and count > plot.max_subunits:
            raise NoDesignError(_too_few(subunit, plot, f"Raise max_subunits to {count}"))
        if choices:
            best = min(choices, key=lambda choice: choice.design.cost_per_ha)
            return replace(best, proven=all(choice.proven for choice in choices))
    raise NoDesignError(_too_few(subunit, plot, "Design a part of the field"))


def _exact(subunit: Subunit, shapes: Shapes) -> SubunitChoice | None:
    one_size = one_size_designs(subunit, shapes)
    best, proven = min(one_size, key=lambda design: design.cost_per_ha, default=None), True
    if subunit.manifold.tapered:
        best, proven = tapered_design(subunit, shapes, best)
    return SubunitChoice(best, proven, tuple(one_size)) if best else None


def _evolved(choice: SubunitChoice, seed: int) -> SubunitDesign:
    subunit, emitters, laterals = (
        choice.design.subunit, choice.design.emitters, choice.design.laterals
    )  # fmt: skip
    shapes = Shapes(emitter_counts(subunit), range(1, MOST_LATERALS + 1))
    if choice.tiling:
        shapes = Shapes(range(emitters, emitters + 1), range(laterals, laterals + 1))
    if design := evolved_subunit(subunit, shapes, seed):
        return design
    raise NoDesignError(
        f"the genetic algorithm found nothing within {_limits(subunit)}. Use the exact solver"
    )


def _too_few(subunit: Subunit, plot: Plot, cure: str) -> str:
    longest_m = float(subunit.length_m(emitter_counts(subunit).stop - 1))
    if longest_m * plot.max_subunits < plot.length_m:
        binds = f"a lateral can be {longest_m:.0f} m long at most"
        widen = "a wider lateral"
    else:
        binds = "the manifold and the laterals together lose or gain too much head"
        widen = "a wider manifold or lateral"
    return (
        f"no layout within max_subunits = {plot.max_subunits} keeps {_limits(subunit)}: {binds}. "
        f"{cure}, or give {widen}, smaller emitters or a wider head_m"
    )


def _limits(subunit: Subunit) -> str:
    return "the emitters' limits of {:.4g} to {:.4g} m".format(*subunit.emitter.head_m)


class Comparison(NamedTuple):
    """The same subunit with each layout of laterals; None where there is no design."""

    single: SubunitDesign | None
    paired: SubunitDesign | None


def compare_layouts(
    subunit: Subunit, plot: Plot | None = None, *, solver: Solver = "exact", seed: int = 0
) -> Comparison:
    def design(paired: bool) -> SubunitDesign | None:
        variant = replace(subunit, lateral=replace(subunit.lateral, paired=paired))
        try:
            return design_subunit(variant, plot, solver=solver, seed=seed).design
        except NoDesignError:
            return None

    return Comparison(design(paired=False), design(paired=True))
