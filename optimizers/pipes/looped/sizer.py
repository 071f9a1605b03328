"""The moves that a search for pipe sizes is made of. A design is each pipe's place in the list."""

from collections.abc import Sequence

import numpy as np

from mirab.optimizers.pipes.arrays import Floats, Ints
from mirab.optimizers.pipes.costs import PipeSize
from mirab.optimizers.pipes.looped.hydraulics import Hydraulics
from mirab.optimizers.pipes.looped.network import KW_PER_M3_S_M, Network
from mirab.optimizers.pipes.looped.trees import LEVELS, Forest, Wants, outwards, size_branches

MARGIN_M = 0.005
"""Kept above every least head, since EPANET by default stops a few millimetres from the truth."""


class Sizer:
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
        """Each junction's head above what it needs. The design's flows stay in `hydraulics`."""
        return self.hydraulics.solve(self.inner_m[design]) - self.least_head_m - MARGIN_M

    def surplus_kw(self, spare_m: Floats) -> float:
        return float((self._kw_per_m * (spare_m + MARGIN_M)).sum())

    def economic(self, flow_m3_s: Floats, speed_m_s: float) -> Ints:
        """The sizes whose bores come nearest to carrying these flows at this speed."""
        between_m = np.sqrt(self.inner_m[1:] * self.inner_m[:-1])
        bores_m = np.sqrt(4 * np.abs(flow_m3_s) / (np.pi * speed_m_s))
        return np.asarray(between_m.searchsorted(bores_m))

    def resized(
        self, design: Ints, forest: Forest, flow_m3_s: Floats, ease: float, price_per_kw: float
    ) -> Ints:
        """With the best sizes for the forest's pipes at these flows. `ease` is in head levels."""
        hydraulics, count = self.hydraulics, len(self.pipes)
        loss_m = np.array([hydraulics.loss_m(np.full(count, m), flow_m3_s) for m in self.inner_m])
        drop_m = np.ascontiguousarray((loss_m[:, forest.pipe] * outwards(hydraulics, forest)).T)
        head_m = hydraulics.state.head_m.copy()
        span_m = np.array([self.least_head_m.min() - 1, head_m[hydraulics.junctions :].max() + 1])
        width_m = span_m[1] - span_m[0]
        wants = Wants(
            self.least_head_m - ease * width_m / LEVELS,
            self._kw_per_m * price_per_kw,
            20
            * float(self.prices.max(axis=1).sum() / width_m + self._kw_per_m.sum() * price_per_kw),
        )
        design = design.copy()
        design[forest.pipe] = size_branches(
            forest, drop_m, self.prices[forest.pipe], wants, head_m, span_m
        )
        return design

    def mended(self, design: Ints, under: float = np.inf, keep: int | None = None) -> Ints | None:
        """Widened, best buy first, until no junction is short; None unless the cost is `under`."""
        design, hydraulics = design.copy(), self.hydraulics
        while self.cost(design) < under:
            spare_m = self.spare_m(design)
            worst = spare_m.argmin()
            if spare_m[worst] >= 0:
                return design
            wider = np.minimum(design + 1, self.widest)
            saved_m = hydraulics.loss_m(self.inner_m[design], hydraulics.flow_m3_s)
            saved_m -= hydraulics.loss_m(self.inner_m[wider], hydraulics.flow_m3_s)
            gain_m = saved_m * hydraulics.leverage(np.arange(len(spare_m)) == worst)
            extra = self.prices[self.pipes, wider] - self.prices[self.pipes, design]
            worth = np.minimum(gain_m, -spare_m[worst]) / np.maximum(extra, 1e-9)
            if keep is not None:
                worth[keep] = 0
            if worth.max() <= 0:
                break
            design[worth.argmax()] += 1
        return None
