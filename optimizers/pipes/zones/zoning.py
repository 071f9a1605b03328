"""Zoning a network, and what it gains by that."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mirab.optimizers.pipes.costs import PipeOrder, PipeSize, bill
from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.looped.sizing import Sizing
from mirab.optimizers.pipes.zones.grouping import Link, group_junctions
from mirab.optimizers.pipes.zones.order import (
    Zone,
    downward_links,
    in_supply_order,
    zone_of_nodes,
)
from mirab.optimizers.pipes.zones.series import in_series
from mirab.optimizers.pipes.zones.supply import ZoneSupply, supply_of


@dataclass(frozen=True)
class Alternative:
    supply: ZoneSupply
    sizing: Sizing | None
    """Given only if the pipes were sized anew."""

    def bill_by_zone(self, numbers: Mapping[str, int]) -> list[PipeOrder]:
        """A pipe between two zones counts in the later."""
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
    zones: list[Zone]
    feeds: list[Link]
    """From giver to taker: the transfer points, or without hydraulics the candidates for them."""
    zoned: Alternative | None = None
    unzoned: Alternative | None = None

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
    """Zones, their pumps and valves, and the unzoned network. `sizes` has all pipes sized anew.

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
        from mirab.optimizers.pipes.zones.resizing import sized_for_zones

        sizing = sized_for_zones(network, zone_of, sizes, min_head_m, seed) if sizes else None
        return (sizing.network if sizing else network), sizing

    one_zone = zone_of_nodes(network, [tuple(node.id for node in network.junctions)])
    whole, whole_sizing = sized(network, one_zone)
    unzoned = supply_of(whole, one_zone, min_head_m, least_valve_m=math.inf)

    groups = group_junctions(network, max_rise_m)
    zone_of = zone_of_nodes(network, groups)
    divided, sizing = sized(in_series(whole, zone_of, min_head_m).network, zone_of)
    zoned = supply_of(divided, zone_of, min_head_m)
    feeds = [(transfer.giver, transfer.taker) for transfer in zoned.transfers]
    zones = in_supply_order(network, groups, feeds)
    return Zoning(zones, feeds, Alternative(zoned, sizing), Alternative(unzoned, whole_sizing))


def outline_zones(network: Network, max_rise_m: float, other_ways: Sequence[Link] = ()) -> Zoning:
    """The zones and their order, without hydraulics. `other_ways` lead through pumps and valves."""
    groups = group_junctions(network, max_rise_m)
    ways = [way for p in network.open_pipes for way in ((p.start, p.end), (p.end, p.start))]
    feeds = downward_links(zone_of_nodes(network, groups), [*ways, *other_ways])
    return Zoning(in_supply_order(network, groups, feeds), feeds)


def zones_by_rise(network: Network, max_rise_m: float) -> dict[float, int]:
    """The count of zones at `max_rise_m`, and at round rises up to the network's own."""
    levels_m = [junction.ground_m for junction in network.junctions]
    whole_m = max(levels_m) - min(levels_m)
    step_m = 5 * math.ceil(max(whole_m, 1) / 120)
    rises_m = {max_rise_m, *range(step_m, int(whole_m) + step_m + 1, step_m)}
    return {rise_m: len(group_junctions(network, rise_m)) for rise_m in sorted(rises_m)}
