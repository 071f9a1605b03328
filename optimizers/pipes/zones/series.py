"""Series supply: closing the pipes between zones, but for the transfer points."""

from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.zones.order import SOURCES, classes
from mirab.optimizers.pipes.zones.supply import Transfer, ZoneSupply, supply_of

STATION_SHARE = 0.05
"""A transfer point stays if closing it adds more than this share to surplus and pumping."""


def in_series(network: Network, zone_of: dict[str, int], min_head_m: float) -> ZoneSupply:
    """Close first what flows against the order of supply, then what carries least."""
    supply = supply_of(network, zone_of, min_head_m)
    rank = classes(zone_of, [(each.giver, each.taker) for each in supply.transfers])

    def usefulness(each: Transfer) -> tuple[bool, float]:
        return rank.get(zone_of[each.giver], 0) < rank.get(zone_of[each.taker], 0), each.flow_m3_s

    for transfer in sorted(supply.transfers, key=usefulness):
        closed = supply.network.with_closed({transfer.pipe})
        at_a_source = SOURCES in (zone_of[transfer.giver], zone_of[transfer.taker])
        if at_a_source or len(closed.steps_from_a_source()) < len(zone_of):
            continue
        trial = supply_of(closed, zone_of, min_head_m)
        affordable = _power_kw(trial) <= _power_kw(supply) * (1 + STATION_SHARE)
        if affordable and len(trial.pumps) <= len(supply.pumps):
            supply = trial
    return supply


def _power_kw(supply: ZoneSupply) -> float:
    return supply.pumping_kw + supply.surplus_kw
