"""The order of supply: class 1 holds a source, class 2 is fed from class 1, and so on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.zones.grouping import Group, Link

SOURCES = -1
"""Stands for the zone of a reservoir or tank, which lies in none."""


@dataclass(frozen=True)
class Zone:
    nodes: Group
    ground_m: tuple[float, float]
    supply_class: int | None
    """None in a network without a source."""
    fed_from: tuple[int, ...]
    """Places in the list of zones."""
    sources: tuple[str, ...]


def zone_of_nodes(network: Network, groups: Sequence[Group]) -> dict[str, int]:
    zones = {node: zone for zone, nodes in enumerate(groups) for node in nodes}
    return zones | {source.id: SOURCES for source in network.sources}


def classes(zone_of: dict[str, int], feeds: Iterable[Link]) -> dict[int, int]:
    """Of each zone that the sources reach by `feeds`, which run from giver to taker."""
    steps = {(zone_of[giver], zone_of[taker]) for giver, taker in feeds}
    found, last = {SOURCES: 0}, 0
    while fresh := {taker for giver, taker in steps if giver in found} - found.keys():
        last += 1
        found |= dict.fromkeys(fresh, last)
    return found


def downward_links(zone_of: dict[str, int], ways: Sequence[Link]) -> list[Link]:
    """Of the ways that water may take, those that lead from one class to the next."""
    rank = classes(zone_of, ways)
    return [
        (giver, taker)
        for giver, taker in ways
        if rank.get(zone_of[giver], 0) < rank.get(zone_of[taker], 0)
    ]


def in_supply_order(network: Network, groups: Sequence[Group], feeds: Sequence[Link]) -> list[Zone]:
    """By class, and within a class from the lowest up."""
    ground_m = {junction.id: junction.ground_m for junction in network.junctions}
    spans_m = {
        nodes: (min(ground_m[n] for n in nodes), max(ground_m[n] for n in nodes))
        for nodes in groups
    }
    found = classes(zone_of_nodes(network, groups), feeds)
    rank = {nodes: found.get(zone) for zone, nodes in enumerate(groups)}
    ordered = sorted(groups, key=lambda nodes: (rank[nodes] or 0, spans_m[nodes]))
    zone_of = zone_of_nodes(network, ordered)
    givers: dict[int, set[str]] = {}
    for giver, taker in feeds:
        givers.setdefault(zone_of[taker], set()).add(giver)
    return [
        Zone(
            nodes,
            spans_m[nodes],
            rank[nodes],
            tuple(sorted({zone_of[giver] for giver in givers.get(zone, ())} - {SOURCES})),
            tuple(sorted(giver for giver in givers.get(zone, ()) if zone_of[giver] == SOURCES)),
        )
        for zone, nodes in enumerate(ordered)
    ]
