"""New sizes for the pipes of a network whose pumps are yet to be chosen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mirab.optimizers.pipes.costs import PipeSize
from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.looped.sizer import Sizer
from mirab.optimizers.pipes.looped.sizing import Sizing, size_pipes
from mirab.optimizers.pipes.zones.supply import SPARE_M, supply_of

PUMPED_M_S = 1.0
"""The customary economic speed. Pumps get the heads that pipes of this speed would need."""


def sized_for_zones(
    network: Network,
    zone_of: dict[str, int],
    sizes: Sequence[PipeSize],
    min_head_m: float,
    seed: int,
) -> Sizing:
    """The cheapest pipes, with no pump for a zone that gravity can serve."""
    sizes = sorted(sizes)
    widest = network.with_diameters({pipe.id: sizes[-1].inner_mm for pipe in network.open_pipes})
    least_m, economic_m = (
        supply_of(each, zone_of, min_head_m, least_valve_m=np.inf).lift_m
        for each in (widest, _economic(network, sizes))
    )
    lift_m = {zone: m and max(m, economic_m[zone]) + SPARE_M for zone, m in least_m.items()}
    lowered = tuple(
        replace(node, ground_m=node.ground_m - lift_m[zone_of[node.id]])
        for node in network.junctions
    )
    sizing = size_pipes(
        replace(network, junctions=lowered), sizes, min_head_m, seed=seed, generations=0
    )[0]
    return replace(sizing, network=replace(sizing.network, junctions=network.junctions))


def _economic(network: Network, sizes: Sequence[PipeSize]) -> Network:
    sizer = Sizer(network, sizes, np.zeros(len(network.junctions)))
    design = sizer.widest
    for _ in range(5):
        sizer.spare_m(design)
        design = sizer.economic(sizer.hydraulics.flow_m3_s, PUMPED_M_S)
    pipes = zip(network.open_pipes, design, strict=True)
    return network.with_diameters({pipe.id: sizes[size].inner_mm for pipe, size in pipes})
