"""Grouping junctions into connected zones of limited rise. This needs no hydraulics."""

import random
from collections.abc import Iterable, Iterator

from mirab.optimizers.pipes.looped.network import Network

Link = tuple[str, str]
Group = tuple[str, ...]

SHUFFLES = 12


def group_junctions(network: Network, max_rise_m: float) -> list[Group]:
    """The fewest zones that any of several orders of the pipes gives, the file's own first."""
    ground_m = {junction.id: junction.ground_m for junction in network.junctions}
    links = [(pipe.start, pipe.end) for pipe in network.open_pipes]
    links = [link for link in links if link[0] in ground_m and link[1] in ground_m]
    return min((merge(ground_m, order, max_rise_m) for order in _orders(ground_m, links)), key=len)


def merge(ground_m: dict[str, float], links: Iterable[Link], max_rise_m: float) -> list[Group]:
    """Join the zones at each link's ends, unless that spans `max_rise_m` or more."""
    leader = {node: node for node in ground_m}
    span_m = {node: (level_m, level_m) for node, level_m in ground_m.items()}

    def zone_of(node: str) -> str:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for link in links:
        one, other = map(zone_of, link)
        levels_m = span_m[one] + span_m[other]
        if max(levels_m) - min(levels_m) < max_rise_m:
            leader[other], span_m[one] = one, (min(levels_m), max(levels_m))
    zones: dict[str, list[str]] = {}
    for node in ground_m:
        zones.setdefault(zone_of(node), []).append(node)
    return [tuple(nodes) for nodes in zones.values()]


def _orders(ground_m: dict[str, float], links: list[Link]) -> Iterator[list[Link]]:
    def levels_m(link: Link) -> list[float]:
        return sorted(ground_m[node] for node in link)

    yield links
    yield sorted(links, key=lambda link: levels_m(link)[1])
    yield sorted(links, key=lambda link: -levels_m(link)[0])
    yield sorted(links, key=lambda link: levels_m(link)[1] - levels_m(link)[0])
    chance = random.Random(0)
    for _ in range(SHUFFLES):
        middle_m = chance.uniform(min(ground_m.values()), max(ground_m.values()))
        yield sorted(links, key=lambda link: max(abs(m - middle_m) for m in levels_m(link)))
