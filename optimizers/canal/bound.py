"""A time before which no rotation can end."""

import math
from collections.abc import Iterable, Mapping

from mirab.optimizers.canal.problem import Canal, Outlet, Reach, Supply
from mirab.optimizers.canal.spans import within


def lower_bound_h(canal: Canal, volumes_m3: Mapping[str, float]) -> float:
    """The longest that any one gate needs, wide open, to pass its water. It may be infinite.

    On a plain canal that is max(ΣV/Q, max V/q). The keeper is left out of it.
    """
    served = [outlet for outlet in canal.outlets if volumes_m3.get(outlet.id)]
    minutes = [_outlet_min(canal, outlet, volumes_m3[outlet.id]) for outlet in served]
    drawn = {reach.id: 0.0 for reach in canal.reaches}
    for outlet in served:
        # What a running outlet takes from water already on its way passes no gate above it.
        on_its_way = (
            60 * canal.lag_min(outlet) * outlet.design_flow_m3_s * bool(outlet.running_m3_s)
        )
        drawn[canal.above(outlet)[0].id] += max(volumes_m3[outlet.id] - on_its_way, 0)
    for reach in reversed(canal.reaches):
        if drawn[reach.id]:
            lag = min(canal.lag_min(each) for each in served if reach in canal.above(each))
            passed = drawn[reach.id] * _full_m3_s(reach) / reach.capacity_m3_s
            minutes.append(lag + _passing_min(passed, _gate_flows(canal, reach)))
            if reach is not canal.head:
                drawn[canal.above(reach)[0].id] += passed
    return max(minutes, default=0) / 60


def _full_m3_s(reach: Reach) -> float:
    """A reach loses the least share of its water when it runs full."""
    return reach.capacity_m3_s + reach.bed.seepage_m3_s(reach.capacity_m3_s)


def _gate_flows(canal: Canal, reach: Reach) -> list[Supply]:
    most = min(_full_m3_s(reach), math.inf if reach.stuck_m3_s is None else reach.stuck_m3_s)
    changes = canal.supply if reach is canal.head else ()
    return [Supply(0, most), *(Supply(max(at, 0), min(flow, most)) for at, flow in changes)]


def _outlet_min(canal: Canal, outlet: Outlet, volume_m3: float) -> float:
    if outlet.stuck_m3_s is not None:
        return math.inf
    first = 0 if outlet.running_m3_s else canal.lag_min(outlet)
    flows = [Supply(first, outlet.design_flow_m3_s)]
    for begin, end in within(outlet.closed, canal.period_min):
        if end > (begin := max(begin, canal.lag_min(outlet))):
            flows += [Supply(begin, 0), Supply(end, outlet.design_flow_m3_s)]
    return _passing_min(volume_m3, flows)


def _passing_min(volume_m3: float, flows: Iterable[Supply]) -> float:
    """When a volume has passed, at flows that change."""
    since, flow_m3_s = 0, 0.0
    for change in flows:
        passed_m3 = 60 * flow_m3_s * (change.from_min - since)
        if passed_m3 >= volume_m3 - 1e-6:
            break
        volume_m3 -= passed_m3
        since, flow_m3_s = change
    return since + volume_m3 / flow_m3_s / 60 if flow_m3_s else math.inf
