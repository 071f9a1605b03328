"""The file of `mirab design subunit`."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mirab.config.design.costs import CostsTable, Price, Slope
from mirab.config.design.prices import read_prices
from mirab.config.sections import MisplacedError, RelativePath, Section
from mirab.config.toml_file import read_toml
from mirab.optimizers.pipes import Emitter, Lateral, Manifold, PipeSize, Plot, Subunit
from mirab.optimizers.pipes.drip.field import MOST_SUBUNITS
from mirab.optimizers.pipes.drip.subunit import head_limits_m

Flow = Annotated[float, Field(ge=0.1, le=2000)]
Exponent = Annotated[float, Field(ge=0, le=1)]
Head = Annotated[float, Field(ge=0.1, le=200)]
Bore = Annotated[float, Field(ge=2, le=200)]

LEAST_DERIVING_EXPONENT = 0.15
MOST_SWEPT = 20


class EmitterTable(Section):
    flow_l_h: Flow
    """At the design head."""
    exponent: Exponent
    """The x of q = k·h^x."""
    spacing_m: float = Field(ge=0.05, le=50)
    """Along a lateral."""
    design_head_m: Head | None = None
    """The limits are derived from it, where `head_m` is left out."""
    head_m: tuple[Head, Head] | None = None
    """The least and the greatest head of any emitter."""
    flow_variation: float = Field(0.2, ge=0.001, le=0.2)
    """The greatest flow less the least, over the design flow; for deriving the limits."""

    @model_validator(mode="after")
    def _check_heads(self) -> Self:
        if self.head_m and self.head_m[0] >= self.head_m[1]:
            raise MisplacedError(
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
    layout: Literal["single", "paired"] = "paired"
    """On the manifold's downhill side, or on both."""
    inner_mm: Bore
    """Its bore."""
    price_per_m: Price
    """With its emitters."""
    spacing_m: float = Field(ge=0.1, le=50)
    """From one lateral to the next."""
    slope: Slope = 0
    """Away from the manifold."""

    def record(self) -> Lateral:
        size = PipeSize(self.inner_mm, self.price_per_m)
        return Lateral(size, self.spacing_m, self.slope, self.layout == "paired")


class ManifoldTable(Section):
    pipes: RelativePath
    """Its price list."""
    tapered: bool = False
    """Whether it may narrow along the way."""
    slope: Slope = 0
    """Away from the inlet."""


class FieldTable(Section):
    length_m: float = Field(gt=0, le=20_000)
    """Along the laterals."""
    width_m: float = Field(gt=0, le=20_000)
    """Along the manifold."""
    max_subunits: int = Field(MOST_SUBUNITS, ge=1, le=MOST_SUBUNITS)
    """Into which it may be cut."""


class SweepTable(Section):
    laterals: tuple[tuple[Bore, Price], ...] = Field((), max_length=MOST_SWEPT)
    """Pairs of bore and price."""
    emitters: tuple[tuple[Flow, Exponent], ...] = Field((), max_length=MOST_SWEPT)
    """Pairs of flow and exponent."""
    slopes: tuple[Slope, ...] = Field((0, 0.002, 0.005, 0.01, 0.02), max_length=MOST_SWEPT)
    """Of the laterals."""


class SubunitFile(Section):
    emitter: EmitterTable
    lateral: LateralTable
    manifold: ManifoldTable
    costs: CostsTable
    field: FieldTable | None = None
    sweep: SweepTable = SweepTable()

    @model_validator(mode="after")
    def _check_sweep(self) -> Self:
        if not self.emitter.head_m and any(
            x < LEAST_DERIVING_EXPONENT for _, x in self.sweep.emitters
        ):
            raise MisplacedError(
                ("sweep", "emitters"), "a compensating emitter has no derived limits. Add head_m"
            )
        return self

    def subunit(self) -> Subunit:
        """Reads the price list."""
        sizes = read_prices(self.manifold.pipes)
        manifold = Manifold(sizes, self.manifold.slope, self.manifold.tapered)
        return Subunit(self.emitter.record(), self.lateral.record(), manifold, self.costs.record())

    @property
    def plot(self) -> Plot | None:
        return Plot(**self.field.model_dump()) if self.field else None


def read_subunit(path: Path) -> SubunitFile:
    return read_toml(path, SubunitFile)
