"""The mains of a drip system: what is given, what is chosen, and the heads and costs that follow.

A feed pipe leads to a main with submains one subunit's width apart. Each submain waters its
subunits one at a time, so the subunits at the same place on every submain form a group.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mirab.optimizers.pipes.drip.friction import fall, rigid_loss
from mirab.optimizers.pipes.drip.subunit import SubunitDesign
from mirab.optimizers.pipes.records import Costs, Floats, PipeOrder, PipeSize, bill

HEAD_M_PER_MPA = 102


SHORTFALL = 0.02
"""The share of a watering that may be cut to fit one more group, as the paper's rounding does."""


@dataclass(frozen=True)
class Block:
    """A subunit, reduced to what the mains need to know. Its width lies along the main."""

    width_m: float
    length_m: float
    flow_m3_h: float
    inlet_head_m: float
    """The head that the subunit needs."""

    @property
    def area_ha(self) -> float:
        return self.width_m * self.length_m / 10_000

    @property
    def rate_mm_h(self) -> float:
        """The rate at which the subunit applies water."""
        return self.flow_m3_h / (10 * self.area_ha)

    @classmethod
    def of(cls, design: SubunitDesign) -> "Block":
        """Return the block for a designed subunit."""
        return cls(design.width_m, design.length_m, design.flow_m3_h, design.inlet_head_m)


@dataclass(frozen=True)
class Mains:
    """The input of `design_mains`."""

    block: Block
    """The subunit, of which all are alike."""
    sizes: tuple[PipeSize, ...]
    """The price list, from the narrowest pipe to the widest."""
    costs: Costs
    submains: range
    """The numbers of submains to choose among."""
    groups: range
    """The numbers of subunits on each submain to choose among."""
    rating_mpa: float
    """The greatest pressure that the pipes can bear."""
    feed_length_m: float
    """The distance from the pump to the first submain."""
    main_slope: float = 0
    """The fall over the run of the feed pipe and the main, away from the pump."""
    submain_slope: float = 0
    """The fall over the run across the main."""
    headworks_loss_m: float = 0
    """The head lost in the suction pipe, the filters and the fertiliser tank."""

    @property
    def rating_m(self) -> float:
        return self.rating_mpa * HEAD_M_PER_MPA

    def main_lengths_m(self, submains: int) -> Floats:
        """Return the lengths of the feed pipe and of the main's segments."""
        return np.array([self.feed_length_m] + [self.block.width_m] * (submains - 1), float)

    def side_lengths_m(self, groups: int) -> Floats:
        """Return the lengths of the segments on one side of a submain.

        With an odd number of groups, one subunit lies on the main.
        """
        lengths_m = np.full(groups // 2, float(self.block.length_m))
        if groups % 2 == 0:
            lengths_m[0] /= 2
        return lengths_m

    def main_drop(self, submains_fed: ArrayLike, inner_mm: ArrayLike) -> Floats:
        """Return the head lost in one metre of main. It is negative if the slope gives more."""
        flow_l_h = np.asarray(submains_fed) * self.block.flow_m3_h * 1000
        return rigid_loss(flow_l_h, inner_mm) - fall(self.main_slope)

    def side_drop(self, inner_mm: ArrayLike, *, uphill: bool) -> Floats:
        """Return the head lost in one metre of submain, on its uphill or downhill side."""
        gain = fall(abs(self.submain_slope)) * (-1 if uphill else 1)
        return rigid_loss(self.block.flow_m3_h * 1000, inner_mm) - gain

    def side_fall_m(self, groups: int) -> float:
        """Return the head at a submain's low tip above the main's, while the other side waters."""
        return float(self.side_lengths_m(groups).sum()) * fall(abs(self.submain_slope))

    @property
    def m3_ha(self) -> float:
        """The water given in a year."""
        return self.costs.yearly_m3(self.block.flow_m3_h, self.block.area_ha) / self.block.area_ha

    def cost_per_ha(self, blocks: ArrayLike, pipe_price: Floats, pump_head_m: Floats) -> Floats:
        """Return the yearly cost of a hectare, for this many subunits."""
        costs, area_ha = self.costs, np.asarray(blocks, np.float64) * self.block.area_ha
        capital = costs.yearly_share * (pipe_price + costs.pump_station) / area_ha
        return capital + self.m3_ha * (costs.lift_per_m3_m * pump_head_m + costs.water_per_m3)


class Submain(NamedTuple):
    """The sizes of the segments on each side of a submain, from the main outwards."""

    uphill: tuple[PipeSize, ...]
    downhill: tuple[PipeSize, ...]


@dataclass(frozen=True)
class MainsDesign:
    """A layout of mains with its pipe sizes and its pump head."""

    mains: Mains
    groups: int
    """The number of subunits on each submain."""
    main: tuple[PipeSize, ...]
    """The size of each segment, starting with the feed pipe. Each segment ends at a submain."""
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
        """The head at the start of the feed pipe, after the headworks."""
        return self.pump_head_m - self.mains.headworks_loss_m

    @property
    def main_heads_m(self) -> Floats:
        """The head in the main at each submain."""
        count = len(self.main)
        drops = self.mains.main_drop(np.arange(count, 0, -1), _inner_mm(self.main))
        return self.feed_head_m - np.cumsum(drops * self.mains.main_lengths_m(count))

    @property
    def inlet_heads_m(self) -> Floats:
        """The head at each subunit while it waters: a row for each submain, uphill tip first."""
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
        """The greatest head in any pipe, whichever group waters."""
        lowest_tip_m = self.main_heads_m.max() + self.mains.side_fall_m(self.groups)
        return max(self.feed_head_m, float(lowest_tip_m))

    @property
    def shut_head_m(self) -> float:
        """The head in the lowest pipe, if the pump keeps its head while every valve is shut."""
        main_m = self.mains.main_lengths_m(len(self.main)).cumsum() * fall(self.mains.main_slope)
        return self.feed_head_m + max(0, float(main_m.max()) + self.mains.side_fall_m(self.groups))

    @property
    def bill(self) -> list[PipeOrder]:
        """The bill of materials for the main and the submains."""
        sides = [size for submain in self.submains for side in submain for size in side]
        lengths_m = np.tile(self.mains.side_lengths_m(self.groups), 2 * len(self.submains))
        main = bill("main", self.main, self.mains.main_lengths_m(len(self.main)))
        return [order for order in main + bill("submain", sides, lengths_m) if order.length_m]

    @property
    def yearly_per_ha(self) -> dict[str, float]:
        """The parts of the yearly cost of a hectare."""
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
        """Return the design with the least pump head that serves every subunit with full pipes."""
        spare_m = min(self.inlet_heads_m.min() - self.mains.block.inlet_head_m, self.feed_head_m)
        return replace(self, pump_head_m=float(self.pump_head_m - spare_m))


def _inner_mm(sizes: tuple[PipeSize, ...]) -> list[float]:
    return [size.inner_mm for size in sizes]


@dataclass(frozen=True)
class CropDemand:
    """A crop on its soil, at the peak of its water use."""

    bulk_density_g_cm3: float
    root_depth_m: float
    wetted_fraction: float
    usable_water_g_g: float
    """The range of the soil's water content, by mass, that the crop may use."""
    daily_use_mm: float
    hours_per_day: float


class RotationGroups(NamedTuple):
    """How deep, how often and how long each group is watered, and how many groups that allows."""

    net_depth_mm: float
    interval_days: int
    watering_h: float
    most_groups: int


def rotation_groups(crop: CropDemand, rate_mm_h: float) -> RotationGroups:
    """Return how many groups of subunits can take turns before the first needs water again.

    `rate_mm_h` is the rate at which the emitters apply water.
    """
    wetted_mm = 1000 * crop.root_depth_m * crop.wetted_fraction
    net_depth_mm = crop.bulk_density_g_cm3 * wetted_mm * crop.usable_water_g_g
    interval_days = max(1, math.floor(net_depth_mm / crop.daily_use_mm * (1 + SHORTFALL)))
    needed_h = interval_days * crop.daily_use_mm / rate_mm_h
    working_h = interval_days * crop.hours_per_day
    groups = math.floor(working_h / (needed_h * (1 - SHORTFALL)))
    watering_h = min(needed_h, working_h / groups) if groups else needed_h
    return RotationGroups(net_depth_mm, interval_days, watering_h, groups)
