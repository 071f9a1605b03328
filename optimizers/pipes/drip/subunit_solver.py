"""Choose a subunit, for unlimited ground or for a given field."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from mirab.optimizers.pipes.drip.genetic import evolve_subunit
from mirab.optimizers.pipes.drip.subunit import MOST_LATERALS, Subunit, SubunitDesign
from mirab.optimizers.pipes.drip.subunit_exact import (
    Shapes,
    emitter_counts,
    one_size_designs,
    tapered_design,
)
from mirab.optimizers.pipes.records import NoDesignError, Solver

MOST_SUBUNITS = 1000


LEAST_UNIFORMITY = 0.8


@dataclass(frozen=True)
class Plot:
    """A rectangular field. Its length lies along the laterals."""

    length_m: float
    width_m: float
    max_subunits: int = MOST_SUBUNITS
    """The most subunits into which the field may be divided."""


class Tiling(NamedTuple):
    """The division of a field into equal subunits."""

    along: int
    """The number of subunits along the field's length."""
    across: int
    """The number of subunits across its width."""
    rows: int
    """The rows of laterals in the whole field. If they do not divide evenly, some subunits lack
    their first lateral."""

    @property
    def subunits(self) -> int:
        return self.along * self.across


@dataclass(frozen=True)
class SubunitChoice:
    """The result of `design_subunit`."""

    design: SubunitDesign
    proven: bool
    """Whether it is proven that no cheaper design keeps the limits."""
    one_size: tuple[SubunitDesign, ...]
    """The cheapest design with each single size of manifold that allows one."""
    tiling: Tiling | None = None
    """How the plot is divided, if one was given."""


def design_subunit(
    subunit: Subunit, plot: Plot | None = None, *, solver: Solver = "exact", seed: int = 0
) -> SubunitChoice:
    """Find the drip subunit with the least yearly cost per hectare.

    Args:
        subunit: The emitters, the laterals, the manifold's price list and the costs.
        plot: A field, with its sides in m, to divide into the fewest equal subunits that keep the
            limits. None lets the subunit have any size.
        solver: "exact" for enumeration and dynamic programming, or "ga" for the genetic algorithm.
        seed: The seed of the genetic algorithm's random numbers.

    Returns:
        The design, with its sizes in mm and its heads in m, and whether it is proven cheapest.

    Raises:
        NoDesignError: If no design keeps the emitters' limits on head.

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
    choice = _design_for_plot(subunit, plot) if plot else _design_any_size(subunit)
    if solver == "ga":
        choice = replace(choice, design=_solve_genetic(choice, seed), proven=False)
    if choice.design.uniformity >= LEAST_UNIFORMITY:
        return choice
    low_m, high_m = subunit.emitter.head_m
    emitter = replace(subunit.emitter, head_m=(low_m, low_m + 0.8 * (high_m - low_m)))
    more_uniform = design_subunit(replace(subunit, emitter=emitter), plot, solver=solver, seed=seed)
    return replace(more_uniform, proven=False)


def _design_any_size(subunit: Subunit) -> SubunitChoice:
    if choice := _solve_exact(subunit, _all_shapes(subunit)):
        return choice
    raise NoDesignError(
        f"even the two emitters beside the manifold differ by more than {_limits(subunit)} allow. "
        "Widen head_m, or lay the laterals along the contour"
    )


def _design_for_plot(subunit: Subunit, plot: Plot) -> SubunitChoice:
    for count in range(1, MOST_SUBUNITS + 1):
        choices = [
            replace(choice, tiling=tiling)
            for tiling, shapes in tilings(subunit, plot, count)
            if (choice := _solve_exact(subunit, shapes))
        ]
        if choices and count > plot.max_subunits:
            raise NoDesignError(_plot_message(subunit, plot, f"Raise max_subunits to {count}"))
        if choices:
            best = min(choices, key=lambda choice: choice.design.cost_per_ha)
            return replace(best, proven=all(choice.proven for choice in choices))
    raise NoDesignError(_plot_message(subunit, plot, "Design a part of the field"))


def _all_shapes(subunit: Subunit) -> Shapes:
    return Shapes(emitter_counts(subunit), range(1, MOST_LATERALS + 1))


def _solve_exact(subunit: Subunit, shapes: Shapes) -> SubunitChoice | None:
    one_size = one_size_designs(subunit, shapes)
    best, proven = min(one_size, key=lambda design: design.cost_per_ha, default=None), True
    if subunit.manifold.tapered:
        best, proven = tapered_design(subunit, shapes, best)
    return SubunitChoice(best, proven, tuple(one_size)) if best else None


def _solve_genetic(choice: SubunitChoice, seed: int) -> SubunitDesign:
    subunit = choice.design.subunit
    shapes = _all_shapes(subunit)
    if choice.tiling:
        emitters, laterals = choice.design.emitters, choice.design.laterals
        shapes = Shapes(range(emitters, emitters + 1), range(laterals, laterals + 1))
    if design := evolve_subunit(subunit, shapes, seed):
        return design
    raise NoDesignError(
        f"the genetic algorithm found nothing within {_limits(subunit)}. Use the exact solver"
    )


def _plot_message(subunit: Subunit, plot: Plot, cure: str) -> str:
    """Return the message for a plot that needs more subunits than it may have."""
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
    """The best subunit with each layout of laterals, or None where there is no design."""

    single: SubunitDesign | None
    paired: SubunitDesign | None


def compare_layouts(
    subunit: Subunit, plot: Plot | None = None, *, solver: Solver = "exact", seed: int = 0
) -> Comparison:
    """Design a subunit twice: with single laterals, and with paired ones."""

    def design(paired: bool) -> SubunitDesign | None:
        variant = replace(subunit, lateral=replace(subunit.lateral, paired=paired))
        try:
            return design_subunit(variant, plot, solver=solver, seed=seed).design
        except NoDesignError:
            return None

    return Comparison(design(paired=False), design(paired=True))


def tilings(subunit: Subunit, plot: Plot, count: int) -> Iterator[tuple[Tiling, Shapes]]:
    """Yield the ways to divide the field into `count` subunits whose laterals are not too long."""
    rows = _outlets(plot.width_m, subunit.lateral.spacing_m, 1)
    most_emitters = _outlets(plot.length_m, subunit.emitter.spacing_m, subunit.sides)
    if not rows or most_emitters < subunit.sides:
        raise NoDesignError(
            f"a field {plot.width_m:g} m wide has no room for laterals "
            f"{subunit.lateral.spacing_m:g} m apart, or one {plot.length_m:g} m long for their "
            "emitters. Give the field's sides in metres"
        )
    for along in (factor for factor in range(1, count + 1) if count % factor == 0):
        across = count // along
        emitters = _outlets(plot.length_m / along, subunit.emitter.spacing_m, subunit.sides)
        laterals = math.ceil(rows / across)
        if emitters in emitter_counts(subunit) and across <= rows and laterals <= MOST_LATERALS:
            shapes = Shapes(range(emitters, emitters + 1), range(laterals, laterals + 1))
            yield Tiling(along, across, rows), shapes


def _outlets(length_m: float, spacing_m: float, sides: int) -> int:
    """Return the number of outlets on a pipe whose first segment on each side is half a spacing."""
    return math.floor(length_m / spacing_m + sides / 2 + 1e-9)
