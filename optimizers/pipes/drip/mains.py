"""The mains of a drip system: what is given, what is chosen, and the heads and costs that follow.

A feed pipe leads to a main with submains one subunit's width apart. Each submain waters its
subunits one at a time, so the subunits at the same place on every submain form a group.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mirab.optimizers.pipes.arrays import Floats
from mirab.optimizers.pipes.costs import Costs, PipeOrder, PipeSize, bill
from mirab.optimizers.pipes.drip.friction import fall, rigid_loss
from mirab.optimizers.pipes.drip.subunit import SubunitDesign

HEAD_M_PER_MPA = 102


@dataclass(frozen=True)
class Block:
    """A subunit as the mains see it. Its width lies along the main."""

    width_m: float
    length_m: float
    flow_m3_h: float
    inlet_head_m: float

    @property
    def area_ha(self) -> float:
        return self.width_m * self.length_m / 10_000

    @property
    def rate_mm_h(self) -> float:
        return self.flow_m3_h / (10 * self.area_ha)

    @classmethod
    def of(cls, design: SubunitDesign) -> "Block":
        return cls(design.width_m, design.length_m, design.flow_m3_h, design.inlet_head_m)


@dataclass(frozen=True)
class Mains:
    """What the designer is given. `submains` and `groups` are the counts to choose among."""

    block: Block
    sizes: tuple[PipeSize, ...]
    costs: Costs
    submains: range
    groups: range
    rating_mpa: float
    feed_length_m: float
    main_slope: float = 0
    submain_slope: float = 0
    headworks_loss_m: float = 0

    @property
    def rating_m(self) -> float:
        return self.rating_mpa * HEAD_M_PER_MPA

    def main_lengths_m(self, submains: int) -> Floats:
        return np.array([self.feed_length_m] + [self.block.width_m] * (submains - 1), float)

    def side_lengths_m(self, groups: int) -> Floats:
        """Of one side of a submain. With an odd number of groups, one subunit lies on the main."""
        lengths_m = np.full(groups // 2, float(self.block.length_m))
        if groups % 2 == 0:
            lengths_m[0] /= 2
        return lengths_m

    def main_drop(self, submains_fed: ArrayLike, inner_mm: ArrayLike) -> Floats:
        """Metres of head lost in a metre; negative where the slope gives more."""
        flow_l_h = np.asarray(submains_fed) * self.block.flow_m3_h * 1000
        return rigid_loss(flow_l_h, inner_mm) - fall(self.main_slope)

    def side_drop(self, inner_mm: ArrayLike, *, uphill: bool) -> Floats:
        gain = fall(abs(self.submain_slope)) * (-1 if uphill else 1)
        return rigid_loss(self.block.flow_m3_h * 1000, inner_mm) - gain

    def side_fall_m(self, groups: int) -> float:
        """What the tip of a submain bears above the main, while its other side waters."""
        return float(self.side_lengths_m(groups).sum()) * fall(abs(self.submain_slope))

    @property
    def m3_ha(self) -> float:
        return self.costs.yearly_m3(self.block.flow_m3_h, self.block.area_ha) / self.block.area_ha

    def cost_per_ha(self, blocks: ArrayLike, pipe_price: Floats, pump_head_m: Floats) -> Floats:
        costs, area_ha = self.costs, np.asarray(blocks, np.float64) * self.block.area_ha
        capital = costs.yearly_share * (pipe_price + costs.pump_station) / area_ha
        return capital + self.m3_ha * (costs.lift_per_m3_m * pump_head_m + costs.water_per_m3)


class Submain(NamedTuple):
    """The segments of each side, from the main outwards."""

    uphill: tuple[PipeSize, ...]
    downhill: tuple[PipeSize, ...]


@dataclass(frozen=True)
class MainsDesign:
    mains: Mains
    groups: int
    main: tuple[PipeSize, ...]
    """The feed pipe first; each segment ends at a submain."""
    submains: tuple[Submain, ...]
    pump_head_m: float

    @property
    def area_ha(self) -> float:
        return len(self.main) * self.groups * self.mains.block.area_ha

    @property
    def flow_m3_h(self) -> float:
        return len(self.main) * self.mains.block.flow_m3_h

    @property
    def feed_head_m(self) -> float:
        return self.pump_head_m - self.mains.headworks_loss_m

    @property
    def main_heads_m(self) -> Floats:
        count = len(self.main)
        drops = self.mains.main_drop(np.arange(count, 0, -1), _inner_mm(self.main))
        return self.feed_head_m - np.cumsum(drops * self.mains.main_lengths_m(count))

    @property
    def inlet_heads_m(self) -> Floats:
        """At each subunit while it waters: a row for each submain, from its uphill tip down."""
        lengths_m = self.mains.side_lengths_m(self.groups)

        def drops_m(side: tuple[PipeSize, ...], uphill: bool) -> Floats:
            return np.cumsum(self.mains.side_drop(_inner_mm(side), uphill=uphill) * lengths_m)

        on_the_main = np.zeros(self.groups % 2)
        rows = [
            np.concatenate([drops_m(uphill, True)[::-1], on_the_main, drops_m(downhill, False)])
            for uphill, downhill in self.submains
        ]
        return self.main_heads_m[:, None] - np.array(rows)

    @property
    def greatest_head_m(self) -> float:
        """In any pipe, whichever group waters."""
        lowest_tip_m = self.main_heads_m.max() + self.mains.side_fall_m(self.groups)
        return max(self.feed_head_m, float(lowest_tip_m))

    @property
    def shut_head_m(self) -> float:
        """In the lowest pipe, should the pump keep its head with every valve shut."""
        main_m = self.mains.main_lengths_m(len(self.main)).cumsum() * fall(self.mains.main_slope)
        return self.feed_head_m + max(0, float(main_m.max()) + self.mains.side_fall_m(self.groups))

    @property
    def bill(self) -> list[PipeOrder]:
        sides = [size for submain in self.submains for side in submain for size in side]
        lengths_m = np.tile(self.mains.side_lengths_m(self.groups), 2 * len(self.submains))
        main = bill("main", self.main, self.mains.main_lengths_m(len(self.main)))
        return [order for order in main + bill("submain", sides, lengths_m) if order.length_m]

    @property
    def yearly_per_ha(self) -> dict[str, float]:
        costs, m3_ha = self.mains.costs, self.mains.m3_ha
        share = costs.yearly_share / self.area_ha
        return {
            "main": share * sum(order.cost for order in self.bill if order.part == "main"),
            "submains": share * sum(order.cost for order in self.bill if order.part != "main"),
            "pump_station": share * costs.pump_station,
            "energy": m3_ha * costs.lift_per_m3_m * self.pump_head_m,
            "water": m3_ha * costs.water_per_m3,
        }

    @property
    def cost_per_ha(self) -> float:
        return sum(self.yearly_per_ha.values())

    def at_least_head(self) -> "MainsDesign":
        """With no more pump head than gives every subunit its own and keeps the pipes full."""
        spare_m = min(self.inlet_heads_m.min() - self.mains.block.inlet_head_m, self.feed_head_m)
        return replace(self, pump_head_m=float(self.pump_head_m - spare_m))


def uniform_design(
    mains: Mains, submains: int, groups: int, main: PipeSize, submain: PipeSize
) -> MainsDesign:
    """One size for the whole main and one for all submains. It may pass the pipes' rating."""
    side = (submain,) * (groups // 2)
    design = MainsDesign(mains, groups, (main,) * submains, (Submain(side, side),) * submains, 0)
    return design.at_least_head()


def _inner_mm(sizes: tuple[PipeSize, ...]) -> list[float]:
    return [size.inner_mm for size in sizes]
