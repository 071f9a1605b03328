"""Group junctions into connected zones of limited rise, and put the zones in their order of supply.

A zone of class 1 is fed by a source, one of class 2 is fed from class 1, and so on. Nothing here
needs hydraulics.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from mirab.optimizers.pipes.looped.network import Network

Link = tuple[str, str]
Group = tuple[str, ...]

SHUFFLES = 12


SOURCES = -1
"""The zone number that stands for reservoirs and tanks, which are in no zone."""


@dataclass(frozen=True)
class Zone:
    """A connected part of a network, whose junctions lie at similar elevations."""

    nodes: Group
    """The ids of its junctions."""
    ground_m: tuple[float, float]
    """The lowest and the highest elevation."""
    supply_class: int | None
    """1 if a source feeds the zone, 2 if a zone of class 1 does, and so on. None if there is no
    source."""
    fed_from: tuple[int, ...]
    """The zones that feed this one, as indices into `Zoning.zones`."""
    sources: tuple[str, ...]
    """The ids of the sources that feed it."""


def group_junctions(network: Network, max_rise_m: float) -> list[Group]:
    """Return the fewest zones that any of several orders of the pipes gives.

    On a tie, the network's own order wins.
    """
    ground_m = {junction.id: junction.ground_m for junction in network.junctions}
    links = [(pipe.start, pipe.end) for pipe in network.open_pipes]
    links = [link for link in links if link[0] in ground_m and link[1] in ground_m]
    orders = _link_orders(ground_m, links)
    return min((merge(ground_m, order, max_rise_m) for order in orders), key=len)


def merge(ground_m: dict[str, float], links: Iterable[Link], max_rise_m: float) -> list[Group]:
    """Join the zones at each link's ends, unless the result would span `max_rise_m` or more."""
    parent = {node: node for node in ground_m}
    span_m = {node: (level_m, level_m) for node, level_m in ground_m.items()}

    def zone_of(node: str) -> str:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for link in links:
        one, other = map(zone_of, link)
        levels_m = span_m[one] + span_m[other]
        if max(levels_m) - min(levels_m) < max_rise_m:
            parent[other], span_m[one] = one, (min(levels_m), max(levels_m))
    zones: dict[str, list[str]] = {}
    for node in ground_m:
        zones.setdefault(zone_of(node), []).append(node)
    return [tuple(nodes) for nodes in zones.values()]


def _link_orders(ground_m: dict[str, float], links: list[Link]) -> Iterator[list[Link]]:
    def levels_m(link: Link) -> list[float]:
        return sorted(ground_m[node] for node in link)

    yield links
    yield sorted(links, key=lambda link: levels_m(link)[1])
    yield sorted(links, key=lambda link: -levels_m(link)[0])
    yield sorted(links, key=lambda link: levels_m(link)[1] - levels_m(link)[0])
    rng = random.Random(0)
    for _ in range(SHUFFLES):
        middle_m = rng.uniform(min(ground_m.values()), max(ground_m.values()))
        yield sorted(links, key=lambda link: max(abs(m - middle_m) for m in levels_m(link)))


def zone_of_nodes(network: Network, groups: Sequence[Group]) -> dict[str, int]:
    """Return the index of each node's zone."""
    zones = {node: zone for zone, nodes in enumerate(groups) for node in nodes}
    return zones | {source.id: SOURCES for source in network.sources}


def supply_classes(zone_of: dict[str, int], feeds: Iterable[Link]) -> dict[int, int]:
    """Return the supply class of each zone that the sources reach through `feeds`."""
    steps = {(zone_of[giver], zone_of[taker]) for giver, taker in feeds}
    found, last = {SOURCES: 0}, 0
    while reached := {taker for giver, taker in steps if giver in found} - found.keys():
        last += 1
        found |= dict.fromkeys(reached, last)
    return found


def downward_links(zone_of: dict[str, int], links: Sequence[Link]) -> list[Link]:
    """Return those of the links that lead from one supply class to a later one."""
    rank = supply_classes(zone_of, links)
    node_rank = {node: rank.get(zone, 0) for node, zone in zone_of.items()}
    return [(giver, taker) for giver, taker in links if node_rank[giver] < node_rank[taker]]


def in_supply_order(network: Network, groups: Sequence[Group], feeds: Sequence[Link]) -> list[Zone]:
    """Return the zones by supply class, and within a class from the lowest up."""
    ground_m = {junction.id: junction.ground_m for junction in network.junctions}
    spans_m = {
        nodes: (min(ground_m[n] for n in nodes), max(ground_m[n] for n in nodes))
        for nodes in groups
    }
    found = supply_classes(zone_of_nodes(network, groups), feeds)
    rank = {nodes: found.get(zone) for zone, nodes in enumerate(groups)}
    ordered = sorted(groups, key=lambda nodes: (rank[nodes] or 0, spans_m[nodes]))
    zone_of = zone_of_nodes(network, ordered)
    zones = []
    for zone, nodes in enumerate(ordered):
        givers = {giver for giver, taker in feeds if zone_of[taker] == zone}
        fed_from = tuple(sorted({zone_of[giver] for giver in givers} - {SOURCES}))
        sources = tuple(sorted(giver for giver in givers if zone_of[giver] == SOURCES))
        zones.append(Zone(nodes, spans_m[nodes], rank[nodes], fed_from, sources))
    return zones
