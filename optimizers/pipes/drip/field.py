"""Dividing a field of given length and width into equal subunits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mirab.optimizers.pipes.costs import NoDesignError
from mirab.optimizers.pipes.drip.laterals import emitter_counts
from mirab.optimizers.pipes.drip.manifold import Shapes
from mirab.optimizers.pipes.drip.subunit import MOST_LATERALS, Subunit

MOST_SUBUNITS = 1000


@dataclass(frozen=True)
class Plot:
    """A rectangular field. Its length lies along the laterals."""

    length_m: float
    width_m: float
    max_subunits: int = MOST_SUBUNITS


class Tiling(NamedTuple):
    along: int
    """Subunits along the field's length."""
    across: int
    rows: int
    """Of the whole field. Where they do not divide evenly, some subunits lack their first."""

    @property
    def subunits(self) -> int:
        return self.along * self.across


def tilings(subunit: Subunit, plot: Plot, count: int) -> Iterator[tuple[Tiling, Shapes]]:
    """The ways to cut the field into so many subunits whose laterals are not too long."""
    rows = _outlets(plot.width_m, subunit.lateral.spacing_m, 1)
    if (
        not rows
        or _outlets(plot.length_m, subunit.emitter.spacing_m, subunit.sides) < subunit.sides
    ):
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
    return math.floor(length_m / spacing_m + sides / 2 + 1e-9)
