"""A timetable as `mirab canal --json` prints it, and as it is retained on MQTT."""

from datetime import datetime

from mirab.domain.timetable import Timetable


def timetable_json(timetable: Timetable, outlet: str | None = None) -> dict[str, object]:
    """For one outlet the lists hold only its own rows; the figures stay the canal's."""

    def local(time: datetime) -> str:
        return timetable.local(time).isoformat()

    return {
        "canal": timetable.canal,
        "start": local(timetable.start),
        "end": local(timetable.end),
        "revision": timetable.revision,
        "duration_h": round(timetable.duration_h, 4),
        "lower_bound_h": round(timetable.lower_bound_h, 4),
        "needed_h": timetable.needed_h and round(timetable.needed_h, 4),
        "spread_h": round(timetable.spread_h, 4),
        "loss_m3": round(timetable.loss_m3, 1),
        "lateral_loss_m3": round(timetable.lateral_loss_m3, 1),
        "least_lateral_loss_m3": round(timetable.least_lateral_loss_m3, 1),
        "short_m3": round(sum((share.short_m3 for share in timetable.cuts), 0.0), 1),
        "gate_moves": len(timetable.moves),
        "turns": [
            {
                "outlet": turn.outlet,
                "group": turn.group,
                "open": local(turn.open),
                "close": local(turn.close),
                "flow_m3_s": turn.flow_m3_s,
                "volume_m3": round(turn.volume_m3, 1),
                "opening_cm": turn.opening_cm,
            }
            for turn in timetable.turns_of(outlet)
        ],
        "moves": [
            {
                "time": local(move.time),
                "gate": move.gate,
                "kind": move.kind,
                "action": move.action,
                "flow_m3_s": move.flow_m3_s,
                "opening_cm": move.opening_cm,
                "by_hand": move.by_hand,
            }
            for move in timetable.moves
            if outlet in (None, move.gate)
        ],
        "cuts": [
            {
                "outlet": share.outlet,
                "owed_m3": round(share.owed_m3, 1),
                "short_m3": round(share.short_m3, 1),
            }
            for share in timetable.cuts_of(outlet)
        ],
    }
