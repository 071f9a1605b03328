"""Divide a network into pressure zones, and compare it with the network without zones."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.looped.sizing import Sizing, size_pipes
from mirab.optimizers.pipes.records import PipeOrder, PipeSize, bill
from mirab.optimizers.pipes.zones import grouping
from mirab.optimizers.pipes.zones.supply import SPARE_M, ZoneSupply, series_supply, solve_supply

PUMPED_M_S = 1.0
"""The customary economic speed. Pumps get the heads that pipes of this speed would need."""


@dataclass(frozen=True)
class Alternative:
    """One way to supply a network: with zones or without."""

    supply: ZoneSupply
    sizing: Sizing | None
    """The new pipe sizes, or None if the pipes were not sized."""

    def bill_by_zone(self, numbers: Mapping[str, int]) -> list[PipeOrder]:
        """Return the pipes of each zone. A pipe between two zones counts in the later one.

        `numbers` is `Zoning.numbers`. The pipes must have been sized.
        """
        sizes = self.sizing.sizes if self.sizing else {}
        by_zone = defaultdict(list)
        for pipe in self.supply.network.open_pipes:
            number = max(numbers.get(pipe.start, 1), numbers.get(pipe.end, 1))
            by_zone[number].append((sizes[pipe.id], pipe.length_m))
        return [
            order
            for number, pipes in sorted(by_zone.items())
            for order in bill(f"zone {number}", *zip(*pipes, strict=True))
        ]


@dataclass(frozen=True)
class Zoning:
    """The result of `design_zones`."""

    zones: list[grouping.Zone]
    """The zones, in their order of supply."""
    feeds: list[grouping.Link]
    """The transfer points, as pairs of node ids in the direction of flow. If the heads were not
    solved, these are only candidates."""
    zoned: Alternative | None = None
    """The supply with zones, or None if the heads were not solved."""
    unzoned: Alternative | None = None
    """The supply of the whole network as one zone, for comparison."""

    @property
    def numbers(self) -> dict[str, int]:
        """Each junction's zone, counted from 1."""
        return {node: number for number, zone in enumerate(self.zones, 1) for node in zone.nodes}


def design_zones(
    network: Network,
    max_rise_m: float,
    min_head_m: float,
    sizes: Sequence[PipeSize] = (),
    *,
    seed: int = 0,
) -> Zoning:
    """Divide a hilly network into pressure zones, and choose their pumps and reducing valves.

    Args:
        network: The network, without pumps and valves.
        max_rise_m: The elevations within one zone differ by less than this, in m.
        min_head_m: The least pressure that every junction must have, in m.
        sizes: A price list from which to size all pipes. If empty, they keep their diameters.
        seed: The seed of the random numbers for sizing the pipes.

    Returns:
        The zones, and the supply with and without them. Heads are in m, and powers in kW.

    Raises:
        NoDesignError: If a junction has no open path to a source, or the flows cannot be solved.

    >>> from mirab.optimizers.pipes import *
    >>> network = Network(
    ...     junctions=(Junction("foot", 0, 0.01), Junction("top", 60, 0.01)),
    ...     sources=(Source("river", head_m=0),),
    ...     pipes=(
    ...         Pipe("a", "river", "foot", length_m=10, inner_mm=300, roughness=140),
    ...         Pipe("b", "foot", "top", length_m=200, inner_mm=300, roughness=140),
    ...     ),
    ... )
    >>> zoning = design_zones(network, max_rise_m=35, min_head_m=20)
    >>> [round(pump.lift_m) for pump in zoning.zoned.supply.pumps]
    [20, 60]
    >>> round(zoning.zoned.supply.pumping_kw, 1), round(zoning.unzoned.supply.pumping_kw, 1)
    (9.8, 15.7)
    """

    def sized(network: Network, zone_of: dict[str, int]) -> tuple[Network, Sizing | None]:
        sizing = _size_for_zones(network, zone_of, sizes, min_head_m, seed) if sizes else None
        return (sizing.network if sizing else network), sizing

    one_zone = grouping.zone_of_nodes(network, [tuple(node.id for node in network.junctions)])
    whole, whole_sizing = sized(network, one_zone)
    unzoned = solve_supply(whole, one_zone, min_head_m, least_valve_m=math.inf)

    groups = grouping.group_junctions(network, max_rise_m)
    zone_of = grouping.zone_of_nodes(network, groups)
    divided, sizing = sized(series_supply(whole, zone_of, min_head_m).network, zone_of)
    zoned = solve_supply(divided, zone_of, min_head_m)
    feeds = [(transfer.giver, transfer.taker) for transfer in zoned.transfers]
    zones = grouping.in_supply_order(network, groups, feeds)
    return Zoning(zones, feeds, Alternative(zoned, sizing), Alternative(unzoned, whole_sizing))


def outline_zones(
    network: Network, max_rise_m: float, other_links: Sequence[grouping.Link] = ()
) -> Zoning:
    """Return the zones and their order, without solving the heads.

    `other_links` are the ways through pumps and valves.
    """
    groups = grouping.group_junctions(network, max_rise_m)
    links = [link for p in network.open_pipes for link in ((p.start, p.end), (p.end, p.start))]
    feeds = grouping.downward_links(grouping.zone_of_nodes(network, groups), [*links, *other_links])
    return Zoning(grouping.in_supply_order(network, groups, feeds), feeds)


def zones_by_rise(network: Network, max_rise_m: float) -> dict[float, int]:
    """Return the number of zones at `max_rise_m`, and at round rises up to the network's own."""
    levels_m = [junction.ground_m for junction in network.junctions]
    whole_m = max(levels_m) - min(levels_m)
    step_m = 5 * math.ceil(max(whole_m, 1) / 120)
    rises_m = {max_rise_m, *range(step_m, int(whole_m) + step_m + 1, step_m)}
    return {rise_m: len(grouping.group_junctions(network, rise_m)) for rise_m in sorted(rises_m)}


def _size_for_zones(
    network: Network,
    zone_of: dict[str, int],
    sizes: Sequence[PipeSize],
    min_head_m: float,
    seed: int,
) -> Sizing:
    """Return the cheapest pipes for a network whose pumps are still to be chosen.

    A zone that gravity can serve gets no pump.
    """
    sizes = sorted(sizes)
    widest = network.with_diameters({pipe.id: sizes[-1].inner_mm for pipe in network.open_pipes})
    least_m, economic_m = (
        solve_supply(variant, zone_of, min_head_m, least_valve_m=np.inf).lift_m
        for variant in (widest, _with_economic_sizes(network, sizes))
    )
    lift_m = {zone: m and max(m, economic_m[zone]) + SPARE_M for zone, m in least_m.items()}
    lowered = tuple(
        replace(node, ground_m=node.ground_m - lift_m[zone_of[node.id]])
        for node in network.junctions
    )
    as_if_lifted = replace(network, junctions=lowered)
    sizing = size_pipes(as_if_lifted, sizes, min_head_m, seed=seed, generations=0)[0]
    return replace(sizing, network=replace(sizing.network, junctions=network.junctions))


def _with_economic_sizes(network: Network, sizes: Sequence[PipeSize]) -> Network:
    """Return the network with pipes that run at about the economic speed."""
    from mirab.optimizers.pipes.looped.sizer import Sizer  # This loads numba.

    sizer = Sizer(network, sizes, np.zeros(len(network.junctions)))
    design = sizer.widest
    for _ in range(5):
        sizer.spare_m(design)
        design = sizer.economic(sizer.hydraulics.flow_m3_s, PUMPED_M_S)
    pipes = zip(network.open_pipes, design, strict=True)
    return network.with_diameters({pipe.id: sizes[size].inner_mm for pipe, size in pipes})
