"""Evaluate a rotation: its shortfalls, its seepage, and a lower bound on its duration."""

import math
from collections.abc import Iterable, Mapping, Sequence

from mirab.optimizers.canal.grid import clip_spans
from mirab.optimizers.canal.records import Canal, Move, Outlet, Reach, Rotation, Supply, Turn


def evaluate_rotation(canal: Canal, turns: tuple[Turn, ...], moves: tuple[Move, ...]) -> Rotation:
    """Return the rotation of these turns and moves, with its shortfalls, seepage and bounds."""
    outlets = {outlet.id: outlet for outlet in canal.outlets}
    given, lost_m3, least_m3 = dict.fromkeys(outlets, 0.0), 0.0, 0.0
    for turn in turns:
        outlet = outlets[turn.outlet]
        given[outlet.id] += turn.volume_m3
        lost_m3 += turn.volume_m3 * outlet.bed.lost_share(turn.flow_m3_s)
        least_m3 += turn.volume_m3 * outlet.bed.lost_share(outlet.design_flow_m3_s)
    owed = {name: outlet.volume_m3 for name, outlet in outlets.items()}
    needed_h = lower_bound_h(canal, owed)
    return Rotation(
        turns=turns,
        moves=moves,
        short_m3={name: short for name in owed if (short := owed[name] - given[name]) > 1e-3},
        lower_bound_h=lower_bound_h(canal, {name: min(owed[name], given[name]) for name in owed}),
        needed_h=needed_h if math.isfinite(needed_h) else None,
        lateral_loss_m3=lost_m3,
        least_lateral_loss_m3=least_m3,
        canal_loss_m3=_canal_loss_m3(canal, turns),
    )


def _canal_loss_m3(canal: Canal, turns: Sequence[Turn]) -> float:
    """Return the seepage of all reaches, summed over their changing flows."""
    outlets = {outlet.id: outlet for outlet in canal.outlets}
    changes = sorted(
        (max(minute - canal.lag_min(outlets[turn.outlet]), 0), sign * turn.flow_m3_s, turn.outlet)
        for turn in turns
        for minute, sign in ((turn.open_min, 1), (turn.close_min, -1))
    )
    drawn = {reach.id: 0.0 for reach in canal.reaches}
    loss_m3, seepage_m3_s, since = 0.0, 0.0, 0
    for minute, flow_m3_s, name in changes:
        loss_m3, since = loss_m3 + 60 * (minute - since) * seepage_m3_s, minute
        feeder = canal.above(outlets[name])[0].id
        drawn[feeder] = round(drawn[feeder] + flow_m3_s, 6)
        loads, seepage_m3_s = {name: max(load, 0) for name, load in drawn.items()}, 0.0
        for reach in reversed(canal.reaches):
            seepage_m3_s += (seepage := reach.bed.seepage_m3_s(loads[reach.id]))
            for above in canal.above(reach)[:1]:
                loads[above.id] += loads[reach.id] + seepage
    return loss_m3


def lower_bound_h(canal: Canal, volumes_m3: Mapping[str, float]) -> float:
    """Return a time before which no rotation can deliver these volumes. It may be infinite.

    This is the longest time that any one gate needs, fully open, to pass its water. On a plain
    canal it is max(ΣV/Q, max V/q). The keeper's hours are ignored.
    """
    served = [outlet for outlet in canal.outlets if volumes_m3.get(outlet.id)]
    minutes = [_outlet_min(canal, outlet, volumes_m3[outlet.id]) for outlet in served]
    drawn = {reach.id: 0.0 for reach in canal.reaches}
    for outlet in served:
        # What a running outlet takes from water already on its way passes no gate above it.
        transit_min = canal.lag_min(outlet) if outlet.running_m3_s else 0
        in_transit = 60 * transit_min * outlet.design_flow_m3_s
        drawn[canal.above(outlet)[0].id] += max(volumes_m3[outlet.id] - in_transit, 0)
    for reach in reversed(canal.reaches):
        if drawn[reach.id]:
            lag = min(canal.lag_min(gate) for gate in served if reach in canal.above(gate))
            passed = drawn[reach.id] * _full_m3_s(reach) / reach.capacity_m3_s
            minutes.append(lag + _passing_min(passed, _flow_limits(canal, reach)))
            if reach is not canal.head:
                drawn[canal.above(reach)[0].id] += passed
    return max(minutes, default=0) / 60


def _full_m3_s(reach: Reach) -> float:
    """Return the flow at a full reach's gate. A full reach loses the least share of its water."""
    return reach.capacity_m3_s + reach.bed.seepage_m3_s(reach.capacity_m3_s)


def _flow_limits(canal: Canal, reach: Reach) -> list[Supply]:
    most = min(_full_m3_s(reach), math.inf if reach.stuck_m3_s is None else reach.stuck_m3_s)
    changes = canal.supply if reach is canal.head else ()
    return [Supply(0, most), *(Supply(max(at, 0), min(flow, most)) for at, flow in changes)]


def _outlet_min(canal: Canal, outlet: Outlet, volume_m3: float) -> float:
    if outlet.stuck_m3_s is not None:
        return math.inf
    first = 0 if outlet.running_m3_s else canal.lag_min(outlet)
    flows = [Supply(first, outlet.design_flow_m3_s)]
    for begin, end in clip_spans(outlet.closed, canal.period_min):
        if end > (begin := max(begin, canal.lag_min(outlet))):
            flows += [Supply(begin, 0), Supply(end, outlet.design_flow_m3_s)]
    return _passing_min(volume_m3, flows)


def _passing_min(volume_m3: float, flows: Iterable[Supply]) -> float:
    """Return the minute by which a volume has passed, at flow rates that change."""
    since, flow_m3_s = 0, 0.0
    for change in flows:
        passed_m3 = 60 * flow_m3_s * (change.from_min - since)
        if passed_m3 >= volume_m3 - 1e-6:
            break
        volume_m3 -= passed_m3
        since, flow_m3_s = change
    return since + volume_m3 / flow_m3_s / 60 if flow_m3_s else math.inf
