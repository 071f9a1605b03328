"""What a set of turns delivers and loses, and how near it comes to the best possible."""

import math
from collections.abc import Sequence

from mirab.optimizers.canal.bound import lower_bound_h
from mirab.optimizers.canal.problem import Canal
from mirab.optimizers.canal.rotation import Move, Rotation, Turn


def appraised(canal: Canal, turns: tuple[Turn, ...], moves: tuple[Move, ...]) -> Rotation:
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
    """The seepage of every reach, summed over its changing flow."""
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
