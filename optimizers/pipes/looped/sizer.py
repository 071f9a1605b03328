"""Evaluate, resize and repair the designs of one network.

A design is an array that holds each pipe's index in the price list.
"""

from collections.abc import Sequence

import numpy as np

from mirab.optimizers.pipes.looped import trees
from mirab.optimizers.pipes.looped.hydraulics import Hydraulics
from mirab.optimizers.pipes.looped.network import KW_PER_M3_S_M, Network
from mirab.optimizers.pipes.records import Floats, Ints, PipeSize

MARGIN_M = 0.005
"""A margin above every least head, because EPANET's default accuracy is a few millimetres."""


class Sizer:
    """The operations on designs that the searches for pipe sizes are made of."""

    def __init__(self, network: Network, sizes: Sequence[PipeSize], least_head_m: Floats) -> None:
        self.hydraulics = Hydraulics(network)
        self.least_head_m = least_head_m
        self.inner_m = np.array([size.inner_mm / 1000 for size in sizes])
        self.prices = np.outer(self.hydraulics.pipes.length_m, [size.price_per_m for size in sizes])
        self.pipes = np.arange(len(self.prices))
        self.widest = np.full(len(self.pipes), len(sizes) - 1)
        self.loops = len(self.pipes) - len(least_head_m)
        self._kw_per_m = KW_PER_M3_S_M * self.hydraulics.demand_m3_s[: len(least_head_m)].clip(0)

    def cost(self, design: Ints) -> float:
        return float(self.prices[self.pipes, design].sum())

    def spare_m(self, design: Ints) -> Floats:
        """Return each junction's head above its need. The design's flows stay in `hydraulics`."""
        return self.hydraulics.solve(self.inner_m[design]) - self.least_head_m - MARGIN_M

    def surplus_kw(self, spare_m: Floats) -> float:
        return float((self._kw_per_m * (spare_m + MARGIN_M)).sum())

    def economic(self, flow_m3_s: Floats, speed_m_s: float) -> Ints:
        """Return the sizes that come nearest to carrying these flows at this speed."""
        between_m = np.sqrt(self.inner_m[1:] * self.inner_m[:-1])
        bores_m = np.sqrt(4 * np.abs(flow_m3_s) / (np.pi * speed_m_s))
        return np.asarray(between_m.searchsorted(bores_m))

    def resized(
        self,
        design: Ints,
        forest: trees.Forest,
        flow_m3_s: Floats,
        slack: float,
        price_per_kw: float,
    ) -> Ints:
        """Return the design with the best sizes for the forest's pipes at these flows.

        The least heads are lowered by `slack`, which is counted in the steps of `LEVELS`.
        """
        hydraulics, count = self.hydraulics, len(self.pipes)
        loss_m = np.array([hydraulics.loss_m(np.full(count, m), flow_m3_s) for m in self.inner_m])
        drop_m = np.ascontiguousarray(
            (loss_m[:, forest.pipe] * trees.directions(hydraulics, forest)).T
        )
        head_m = hydraulics.state.head_m.copy()
        span_m = np.array([self.least_head_m.min() - 1, head_m[hydraulics.junctions :].max() + 1])
        width_m = span_m[1] - span_m[0]
        least_m = self.least_head_m - slack * width_m / trees.LEVELS
        cost_per_m = self.prices.max(axis=1).sum() / width_m + self._kw_per_m.sum() * price_per_kw
        targets = trees.HeadTargets(least_m, self._kw_per_m * price_per_kw, 20 * float(cost_per_m))
        design = design.copy()
        design[forest.pipe] = trees.size_branches(
            forest, drop_m, self.prices[forest.pipe], targets, head_m, span_m
        )
        return design

    def repaired(self, design: Ints, under: float = np.inf, keep: int | None = None) -> Ints | None:
        """Widen pipes until every junction has its head, taking the most head for money first.

        Return None unless the result costs less than `under`. The pipe `keep` is not changed.
        """
        design, hydraulics = design.copy(), self.hydraulics
        while self.cost(design) < under:
            spare_m = self.spare_m(design)
            worst = spare_m.argmin()
            if spare_m[worst] >= 0:
                return design
            wider = np.minimum(design + 1, self.widest)
            saved_m = hydraulics.loss_m(self.inner_m[design], hydraulics.flow_m3_s)
            saved_m -= hydraulics.loss_m(self.inner_m[wider], hydraulics.flow_m3_s)
            gain_m = saved_m * hydraulics.sensitivity(np.arange(len(spare_m)) == worst)
            extra = self.prices[self.pipes, wider] - self.prices[self.pipes, design]
            value = np.minimum(gain_m, -spare_m[worst]) / np.maximum(extra, 1e-9)
            if keep is not None:
                value[keep] = 0
            if value.max() <= 0:
                break
            design[value.argmax()] += 1
        return None
