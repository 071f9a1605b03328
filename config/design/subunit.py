"""Read the input file of `mirab design subunit`, and make the variants that `--sweep` designs."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from mirab.config.design.costs import CostsTable, Price, Slope, read_prices
from mirab.config.sections import InvalidKeyError, RelativePath, Section
from mirab.config.toml_file import read_toml
from mirab.domain.phrases import unit
from mirab.optimizers.pipes import Emitter, Lateral, Manifold, PipeSize, Plot, Subunit
from mirab.optimizers.pipes.drip.subunit import head_limits_m
from mirab.optimizers.pipes.drip.subunit_solver import MOST_SUBUNITS

Flow = Annotated[float, Field(ge=0.1, le=2000)]
Exponent = Annotated[float, Field(ge=0, le=1)]
Head = Annotated[float, Field(ge=0.1, le=200)]
Bore = Annotated[float, Field(ge=2, le=200)]

LEAST_DERIVING_EXPONENT = 0.15
MOST_SWEPT = 20


Quantity = Literal["lateral", "manifold", "flow", "slope"]
# Common laterals, with their prices in yuan in the paper on subunits.
_BORES_MM = (9.6, 13.6, 15.6, 17.4, 22.0)
_PRICES = (1.25, 1.56, 1.95, 2.26, 3.20)
_FLOW_SHARES = (0.8, 0.9, 1, 1.1, 1.25)


class EmitterTable(Section):
    """The [emitter] table."""

    flow_l_h: Flow
    """The flow rate at the design head."""
    exponent: Exponent
    """The x of q = k·h^x."""
    spacing_m: float = Field(ge=0.05, le=50)
    """The distance between emitters along a lateral."""
    design_head_m: Head | None = None
    """If `head_m` is left out, the limits are derived from this."""
    head_m: tuple[Head, Head] | None = None
    """The least and the greatest head of any emitter."""
    flow_variation: float = Field(0.2, ge=0.001, le=0.2)
    """The greatest flow less the least, divided by the design flow. It is used to derive the
    limits."""

    @model_validator(mode="after")
    def _check_heads(self) -> Self:
        if self.head_m and self.head_m[0] >= self.head_m[1]:
            raise InvalidKeyError(
                ("head_m",), "this leaves the head no room to vary. Write the least, then a greater"
            )
        if not (self.head_m or self.design_head_m):
            raise ValueError(
                "the emitters' head is missing. Add design_head_m, or head_m = [8, 12]"
            )
        if not self.head_m and self.exponent < LEAST_DERIVING_EXPONENT:
            raise ValueError(
                "a compensating emitter's limits cannot be derived. Add its maker's, as head_m"
            )
        return self

    def record(self) -> Emitter:
        derived = self.design_head_m or 0, self.exponent, self.flow_variation
        limits_m = self.head_m or head_limits_m(*derived)
        return Emitter(self.flow_l_h, self.exponent, self.spacing_m, limits_m)


class LateralTable(Section):
    """The [lateral] table."""

    layout: Literal["single", "paired"] = "paired"
    """Whether laterals leave only the manifold's downhill side, or both sides."""
    inner_mm: Bore
    price_per_m: Price
    """The price, with the emitters."""
    spacing_m: float = Field(ge=0.1, le=50)
    """The distance from one lateral to the next."""
    slope: Slope = 0
    """The slope away from the manifold."""

    def record(self) -> Lateral:
        size = PipeSize(self.inner_mm, self.price_per_m)
        return Lateral(size, self.spacing_m, self.slope, self.layout == "paired")


class ManifoldTable(Section):
    """The [manifold] table."""

    pipes: RelativePath
    """Its price list."""
    tapered: bool = False
    """Whether it may narrow along the way."""
    slope: Slope = 0
    """The slope away from the inlet."""


class FieldTable(Section):
    """The [field] table: a rectangle to divide into subunits."""

    length_m: float = Field(gt=0, le=20_000)
    """The side along the laterals."""
    width_m: float = Field(gt=0, le=20_000)
    """The side along the manifold."""
    max_subunits: int = Field(MOST_SUBUNITS, ge=1, le=MOST_SUBUNITS)
    """The most subunits into which the field may be divided."""


class SweepTable(Section):
    """The [sweep] table: the values that `--sweep` tries."""

    laterals: tuple[tuple[Bore, Price], ...] = Field((), max_length=MOST_SWEPT)
    """Pairs of bore and price."""
    emitters: tuple[tuple[Flow, Exponent], ...] = Field((), max_length=MOST_SWEPT)
    """Pairs of flow and exponent."""
    slopes: tuple[Slope, ...] = Field((0, 0.002, 0.005, 0.01, 0.02), max_length=MOST_SWEPT)
    """The slopes of the laterals."""


class SubunitFile(Section):
    """The whole input file."""

    emitter: EmitterTable
    lateral: LateralTable
    manifold: ManifoldTable
    costs: CostsTable
    field: FieldTable | None = None
    sweep: SweepTable = SweepTable()

    @model_validator(mode="after")
    def _check_sweep(self) -> Self:
        compensating = any(x < LEAST_DERIVING_EXPONENT for _, x in self.sweep.emitters)
        if compensating and not self.emitter.head_m:
            raise InvalidKeyError(
                ("sweep", "emitters"), "a compensating emitter has no derived limits. Add head_m"
            )
        return self

    def subunit(self) -> Subunit:
        """Read the price list, and return the input of `design_subunit`."""
        sizes = read_prices(self.manifold.pipes)
        manifold = Manifold(sizes, self.manifold.slope, self.manifold.tapered)
        return Subunit(self.emitter.record(), self.lateral.record(), manifold, self.costs.record())

    @property
    def plot(self) -> Plot | None:
        return Plot(**self.field.model_dump()) if self.field else None


def read_subunit(path: Path) -> SubunitFile:
    return read_toml(path, SubunitFile)


class Sweep(NamedTuple):
    """Variants of a subunit, by the value of the one quantity in which they differ."""

    key: str
    """The quantity's name in JSON, with its unit."""
    title: str
    number_format: str
    """The format of the values, for `quantity`."""
    variants: dict[float, Subunit]
    note: str = ""


def make_sweep(file: SubunitFile, quantity: Quantity) -> Sweep:
    """Return the variants of the file's subunit for one quantity, in rising order."""
    make = {"lateral": _by_lateral, "manifold": _by_manifold, "flow": _by_flow, "slope": _by_slope}
    sweep = make[quantity](file, file.subunit())
    return sweep._replace(variants=dict(sorted(sweep.variants.items())))


def _by_lateral(file: SubunitFile, subunit: Subunit) -> Sweep:
    sizes, note = [PipeSize(*pair) for pair in file.sweep.laterals], ""
    if not sizes:
        own = subunit.lateral.size
        scale = own.price_per_m / float(np.interp(own.inner_mm, _BORES_MM, _PRICES))
        sizes = [PipeSize(mm, scale * price) for mm, price in zip(_BORES_MM, _PRICES, strict=True)]
        sizes.append(own)
        note = "The other laterals' prices are scaled from yours. List real ones under [sweep]."
    variants = {size.inner_mm: _with(subunit, "lateral", size=size) for size in sizes}
    return Sweep("lateral_inner_mm", f"Lateral bore, {unit('mm')}", "g (mm)", variants, note)


def _by_manifold(_: SubunitFile, subunit: Subunit) -> Sweep:
    sizes = subunit.manifold.sizes
    variants = {s.name_mm: _with(subunit, "manifold", sizes=(s,), tapered=False) for s in sizes}
    return Sweep("manifold_mm", f"Manifold, {unit('mm')}", "g (mm)", variants)


def _by_flow(file: SubunitFile, subunit: Subunit) -> Sweep:
    own = file.emitter
    scaled = [(round(own.flow_l_h * share, 3), own.exponent) for share in _FLOW_SHARES]
    variants = {}
    for flow, exponent in file.sweep.emitters or scaled:
        emitter = own.model_copy(update={"flow_l_h": flow, "exponent": exponent})
        variants[flow] = replace(subunit, emitter=emitter.record())
    return Sweep("flow_l_h", f"Emitter, {unit('L/h')}", "g (L/h)", variants)


def _by_slope(file: SubunitFile, subunit: Subunit) -> Sweep:
    slopes = file.sweep.slopes or [subunit.lateral.slope]
    variants = {slope: _with(subunit, "lateral", slope=slope) for slope in slopes}
    return Sweep("slope", "Lateral slope", "g", variants)


def _with(subunit: Subunit, part: str, **changes: object) -> Subunit:
    """Return a subunit with some fields of one of its parts replaced."""
    return replace(subunit, **{part: replace(getattr(subunit, part), **changes)})
