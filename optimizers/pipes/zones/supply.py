"""Choose the pumps and reducing valves that give each zone its own level of head.

Raising every head of a zone by the same amount changes no flow. The network is therefore solved
once without pumps and valves. Each of them then adds the difference between the lifts of the two
zones that it joins.
"""

from dataclasses import dataclass
from typing import NamedTuple

from mirab.optimizers.pipes.looped.network import KW_PER_M3_S_M, Network
from mirab.optimizers.pipes.zones.grouping import SOURCES, supply_classes

LEAST_STEP_M = 2.0
"""A smaller drop is not worth a valve, and a smaller lift is left to the previous pump."""
SPARE_M = 0.01
"""A pump or valve leaves this much above the least head, to allow for rounding."""
STILL_M3_S = 1e-7


STATION_SHARE = 0.05
"""A transfer point stays if closing it adds more than this share to surplus and pumping."""


class Transfer(NamedTuple):
    """An open pipe between two zones, or between a zone and a source."""

    pipe: str
    giver: str
    """The id of the node that the water comes from."""
    taker: str
    """The id of the node that the water goes to."""
    flow_m3_s: float
    lift_m: float = 0
    """The head that a pump adds or, if negative, that a reducing valve takes away."""

    @property
    def pumping_kw(self) -> float:
        return KW_PER_M3_S_M * self.flow_m3_s * max(0, self.lift_m)


@dataclass(frozen=True)
class ZoneSupply:
    """A network with the pumps and reducing valves between its zones."""

    network: Network
    min_head_m: float
    transfers: tuple[Transfer, ...]
    pressure_m: dict[str, float]
    """The pressure at each junction, by its id."""
    lift_m: dict[int, float]
    """The head of each zone above what it would have with no pumps and no valves."""

    @property
    def pumping_kw(self) -> float:
        """The power that the pumps give to the water. Their motors draw more."""
        return sum(transfer.pumping_kw for transfer in self.transfers)

    @property
    def surplus_kw(self) -> float:
        """The power in the head that the junctions' demands get above the least head."""
        return KW_PER_M3_S_M * sum(
            max(0, node.demand_m3_s) * (self.pressure_m[node.id] - self.min_head_m)
            for node in self.network.junctions
        )

    @property
    def greatest_pressure_m(self) -> float:
        return max(self.pressure_m.values())

    @property
    def pumps(self) -> list[Transfer]:
        return [transfer for transfer in self.transfers if transfer.lift_m > 0]


def solve_supply(
    network: Network,
    zone_of: dict[str, int],
    min_head_m: float,
    least_valve_m: float = LEAST_STEP_M,
) -> ZoneSupply:
    """Return the supply with the least lifts that give every junction `min_head_m`."""
    from mirab.optimizers.pipes.looped.hydraulics import steady_state

    state = steady_state(network)
    bare_m = {node.id: state.head_m[node.id] - node.ground_m for node in network.junctions}
    needs_m: dict[int, float] = {}
    for node, pressure_m in bare_m.items():
        needs_m[zone_of[node]] = max(min_head_m - pressure_m, needs_m.get(zone_of[node], -1e300))
    crossings = _crossings(network, zone_of, state.flow_m3_s)
    feeds = {(zone_of[link.giver], zone_of[link.taker]) for link in crossings}
    lift_m = _lifts_m(needs_m, feeds, least_valve_m)
    transfers = tuple(
        link._replace(lift_m=lift_m[zone_of[link.taker]] - lift_m[zone_of[link.giver]])
        for link in crossings
    )
    pressures_m = {node: pressure_m + lift_m[zone_of[node]] for node, pressure_m in bare_m.items()}
    return ZoneSupply(network, min_head_m, transfers, pressures_m, lift_m)


def _crossings(
    network: Network, zone_of: dict[str, int], flow_m3_s: dict[str, float]
) -> list[Transfer]:
    steps = network.steps_from_a_source()
    crossings = []
    for pipe in network.open_pipes:
        if zone_of[pipe.start] != zone_of[pipe.end]:
            flow = flow_m3_s[pipe.id]
            onward = flow > 0 if abs(flow) > STILL_M3_S else steps[pipe.start] <= steps[pipe.end]
            giver, taker = (pipe.start, pipe.end) if onward else (pipe.end, pipe.start)
            crossings.append(Transfer(pipe.id, giver, taker, abs(flow)))
    return crossings


def _lifts_m(
    needs_m: dict[int, float], feeds: set[tuple[int, int]], least_valve_m: float
) -> dict[int, float]:
    """Return the lift of each zone.

    No zone is throttled below what a zone beyond it needs, because that head would have to be
    pumped again.
    """
    served_m = {zone: {need_m + SPARE_M} for zone, need_m in needs_m.items()} | {SOURCES: {0.0}}
    for _ in needs_m:
        for giver, taker in feeds:
            if giver != SOURCES:
                served_m[giver] |= served_m[taker]
    givers = {zone: [giver for giver, taker in feeds if taker == zone] for zone in needs_m}
    wanted_m = {zone: max(lifts_m) for zone, lifts_m in served_m.items()}
    lift_m = dict(wanted_m)
    for _ in range(len(needs_m) + 1):
        for zone, need_m in needs_m.items():
            offered_m = min((lift_m[giver] for giver in givers[zone]), default=0.0)
            if offered_m < need_m:
                lift_m[zone] = max(m for m in served_m[zone] if m <= need_m + LEAST_STEP_M)
            else:
                throttled = offered_m - wanted_m[zone] >= least_valve_m
                lift_m[zone] = wanted_m[zone] if throttled else offered_m
    return lift_m


def series_supply(network: Network, zone_of: dict[str, int], min_head_m: float) -> ZoneSupply:
    """Close the pipes between zones, except for the transfer points that are worth keeping.

    Pipes that flow against the order of supply are tried first, and then those that carry least.
    """
    supply = solve_supply(network, zone_of, min_head_m)
    rank = supply_classes(zone_of, [(link.giver, link.taker) for link in supply.transfers])

    def usefulness(link: Transfer) -> tuple[bool, float]:
        return rank.get(zone_of[link.giver], 0) < rank.get(zone_of[link.taker], 0), link.flow_m3_s

    for transfer in sorted(supply.transfers, key=usefulness):
        closed = supply.network.with_closed({transfer.pipe})
        at_a_source = SOURCES in (zone_of[transfer.giver], zone_of[transfer.taker])
        if at_a_source or len(closed.steps_from_a_source()) < len(zone_of):
            continue
        candidate = solve_supply(closed, zone_of, min_head_m)
        affordable = _power_kw(candidate) <= _power_kw(supply) * (1 + STATION_SHARE)
        if affordable and len(candidate.pumps) <= len(supply.pumps):
            supply = candidate
    return supply


def _power_kw(supply: ZoneSupply) -> float:
    return supply.pumping_kw + supply.surplus_kw
