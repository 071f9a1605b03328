"""A drip subunit: what is given, what is chosen, and the heads and costs that follow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mirab.optimizers.pipes.drip.friction import fall, polythene_loss
from mirab.optimizers.pipes.records import Costs, Floats, PipeOrder, PipeSize, bill

MOST_EMITTERS = 4000
"""The limit for one side of the manifold."""
MOST_LATERALS = 400


@dataclass(frozen=True)
class Emitter:
    """A dripper, whose flow rate follows q = k·h^x."""

    flow_l_h: float
    """The flow rate at the design head."""
    exponent: float
    """The x of q = k·h^x."""
    spacing_m: float
    """The distance between emitters along a lateral."""
    head_m: tuple[float, float]
    """The least and the greatest head that any emitter may have."""


@dataclass(frozen=True)
class Lateral:
    """The pipe that carries the emitters."""

    size: PipeSize
    """The pipe, whose price includes its emitters."""
    spacing_m: float
    """The distance from one lateral to the next."""
    slope: float = 0
    """The fall over the run, away from the manifold. If negative, single laterals run uphill."""
    paired: bool = True
    """Whether laterals leave both sides of the manifold."""


@dataclass(frozen=True)
class Manifold:
    """The pipe that feeds the laterals."""

    sizes: tuple[PipeSize, ...]
    """The price list, from the narrowest pipe to the widest."""
    slope: float = 0
    """The fall over the run, away from the inlet."""
    tapered: bool = False
    """Whether the manifold may get narrower along its length."""


@dataclass(frozen=True)
class Subunit:
    """The input of `design_subunit`. The first segment of every pipe is half a spacing long."""

    emitter: Emitter
    lateral: Lateral
    manifold: Manifold
    costs: Costs

    @property
    def sides(self) -> int:
        """The number of sides of the manifold that have laterals."""
        return 2 if self.lateral.paired else 1

    @property
    def rate_mm_h(self) -> float:
        """The rate at which the emitters apply water."""
        return self.emitter.flow_l_h / (self.emitter.spacing_m * self.lateral.spacing_m)

    def length_m(self, emitters: ArrayLike) -> Floats:
        """Return the length of a lateral with this many emitters, on both sides together."""
        return (np.asarray(emitters, np.float64) - self.sides / 2) * self.emitter.spacing_m

    def width_m(self, laterals: ArrayLike) -> Floats:
        """Return the length of a manifold with this many laterals."""
        return (np.asarray(laterals, np.float64) - 0.5) * self.lateral.spacing_m

    def manifold_drop_m(self, emitters_fed: ArrayLike, inner_mm: ArrayLike) -> Floats:
        """Return the head lost in one whole segment. It is negative if the slope gives more."""
        loss = polythene_loss(np.asarray(emitters_fed) * self.emitter.flow_l_h, inner_mm)
        return (loss - fall(self.manifold.slope)) * self.lateral.spacing_m

    def lateral_drop_m(self, emitters_fed: ArrayLike, *, uphill: bool) -> Floats:
        """Return the head lost between two emitters. It is negative if the slope gives more."""
        flow_l_h = np.asarray(emitters_fed) * self.emitter.flow_l_h
        slope = abs(self.lateral.slope) if self.lateral.paired else self.lateral.slope
        gain = fall(-slope if uphill else slope)
        loss = polythene_loss(flow_l_h, self.lateral.size.inner_mm)
        return (loss - gain) * self.emitter.spacing_m

    def tariff(self, emitters: ArrayLike, laterals: ArrayLike) -> "Tariff":
        """Return the cost terms for subunits with these numbers of emitters and laterals."""
        count, costs = np.asarray(laterals, float), self.costs
        length_m = self.length_m(emitters)
        area_ha = length_m * self.width_m(count) / 10_000
        flow_m3_h = count * np.asarray(emitters, float) * self.emitter.flow_l_h / 1000
        m3_ha = costs.yearly_m3(flow_m3_h, area_ha) / area_ha
        share = costs.yearly_share / area_ha
        return Tariff(
            laterals=share * count * length_m * self.lateral.size.price_per_m,
            water=m3_ha * costs.water_per_m3,
            per_price=share,
            per_head_m=m3_ha * costs.lift_per_m3_m,
        )


class Tariff(NamedTuple):
    """The yearly cost of a hectare, as a function of the manifold's price and the inlet head."""

    laterals: Floats
    water: Floats
    per_price: Floats
    """The yearly cost for each unit of the manifold's price."""
    per_head_m: Floats
    """The yearly cost for each metre of inlet head."""

    def cost_per_ha(self, manifold_price: Floats | float, inlet_head_m: Floats | float) -> Floats:
        chosen = self.per_price * manifold_price + self.per_head_m * inlet_head_m
        return self.laterals + self.water + chosen


@dataclass(frozen=True)
class SubunitDesign:
    """A subunit with its shape, its manifold's sizes and its inlet head."""

    subunit: Subunit
    emitters_downhill: int
    """The number of emitters on the downhill side of each lateral."""
    emitters_uphill: int
    manifold: tuple[PipeSize, ...]
    """The size of each segment from the inlet on. There is one segment for each lateral."""
    inlet_head_m: float

    @property
    def laterals(self) -> int:
        return len(self.manifold)

    @property
    def emitters(self) -> int:
        """The number of emitters on each lateral, on both sides together."""
        return self.emitters_downhill + self.emitters_uphill

    @property
    def length_m(self) -> float:
        return float(self.subunit.length_m(self.emitters))

    @property
    def width_m(self) -> float:
        return float(self.subunit.width_m(self.laterals))

    @property
    def area_ha(self) -> float:
        return self.length_m * self.width_m / 10_000

    @property
    def flow_m3_h(self) -> float:
        return self.laterals * self.emitters * self.subunit.emitter.flow_l_h / 1000

    @property
    def manifold_heads_m(self) -> Floats:
        """The head in the manifold at each lateral."""
        fed = self.emitters * np.arange(self.laterals, 0, -1)
        drops_m = self.subunit.manifold_drop_m(fed, [size.inner_mm for size in self.manifold])
        return self.inlet_head_m - _total_drops_m(drops_m)

    @property
    def emitter_heads_m(self) -> Floats:
        """The head at each emitter: a row for each lateral, from its uphill to its downhill tip."""
        uphill, downhill = (
            _total_drops_m(self.subunit.lateral_drop_m(np.arange(count, 0, -1), uphill=side))
            for count, side in ((self.emitters_uphill, True), (self.emitters_downhill, False))
        )
        drops_m: Floats = np.concatenate([uphill[::-1], downhill])
        return self.manifold_heads_m[:, None] - drops_m

    @property
    def uniformity(self) -> float:
        """Christiansen's coefficient of uniformity of the emitters' flow rates, from 0 to 1."""
        flows = self.emitter_heads_m**self.subunit.emitter.exponent
        return float(1 - np.abs(flows - flows.mean()).mean() / flows.mean())

    @property
    def bill(self) -> list[PipeOrder]:
        """The bill of materials for the manifold and the laterals."""
        lateral = self.subunit.lateral
        lengths_m = [lateral.spacing_m / 2] + [lateral.spacing_m] * (self.laterals - 1)
        laterals = PipeOrder("lateral", lateral.size, self.laterals * self.length_m)
        return [*bill("manifold", self.manifold, lengths_m), laterals]

    @property
    def yearly_per_ha(self) -> dict[str, float]:
        """The parts of the yearly cost of a hectare."""
        tariff = self.subunit.tariff(self.emitters, self.laterals)
        price = sum(order.cost for order in self.bill if order.part == "manifold")
        return {
            "laterals": float(tariff.laterals),
            "manifold": float(tariff.per_price * price),
            "energy": float(tariff.per_head_m * self.inlet_head_m),
            "water": float(tariff.water),
        }

    @property
    def cost_per_ha(self) -> float:
        return sum(self.yearly_per_ha.values())


def at_least_head(subunit: Subunit, downhill: int, uphill: int, sizes: ArrayLike) -> SubunitDesign:
    """Return the design with the least inlet head. `sizes` are indices into the price list."""
    manifold = tuple(subunit.manifold.sizes[size] for size in np.asarray(sizes))
    lowest_m = SubunitDesign(subunit, downhill, uphill, manifold, 0).emitter_heads_m.min()
    head_m = float(subunit.emitter.head_m[0] - lowest_m)
    return SubunitDesign(subunit, int(downhill), int(uphill), manifold, head_m)


def head_limits_m(
    design_head_m: float, exponent: float, flow_variation: float = 0.2
) -> tuple[float, float]:
    """Return the heads between which the emitters' flows differ by at most `flow_variation`."""
    variation = flow_variation / exponent * (1 + 0.15 * flow_variation * (1 - exponent) / exponent)
    return design_head_m * (1 - variation / 2), design_head_m * (1 + variation / 2)


def _total_drops_m(drops_m: Floats) -> Floats:
    return np.asarray(np.cumsum(drops_m) - drops_m[:1] / 2)
