"""A timetable, read as where every gate should stand at any moment."""

from bisect import bisect_right
from datetime import datetime, timedelta

from mirab.config.canal.layout import CanalLayout
from mirab.daemon.canal.gates.reaches import Flows, GatedReach, Intent
from mirab.domain.timetable import DatedMove, Timetable


class Setpoints:
    def __init__(
        self,
        layout: CanalLayout,
        reaches: tuple[GatedReach, ...],
        timetable: Timetable,
        stuck_m3_s: Flows,
    ) -> None:
        self.timetable = timetable
        self._layout = layout
        self._reaches = reaches
        self._moves = [move for move in timetable.moves if move.gate in layout.gates]
        self._stuck_m3_s = {o.id: stuck_m3_s[o.id] for o in layout.outlets if o.id in stuck_m3_s}
        turn_times = {time for turn in timetable.turns for time in (turn.open, turn.close)}
        self._times = sorted({timetable.end, *turn_times, *(move.time for move in self._moves)})
        self._latest: tuple[int, Intent] | None = None

    def next_change(self, now: datetime) -> datetime | None:
        step = bisect_right(self._times, now)
        return self._times[step] if step < len(self._times) else None

    def intent(self, now: datetime) -> Intent:
        step = bisect_right(self._times, now)
        if self._latest is None or self._latest[0] != step:
            self._latest = step, self._read(now) if now < self.timetable.end else Intent()
        return self._latest[1]

    def _read(self, now: datetime) -> Intent:
        settings = {move.gate: move.from_m3_s for move in reversed(self._moves)}
        settings |= {move.gate: move.flow_m3_s for move in self._moves if move.time <= now}
        settings |= self._stuck_m3_s
        water = {reach.gate.id: settings.get(reach.gate.id, 0.0) for reach in self._reaches}
        water |= {t.outlet: t.flow_m3_s for t in self.timetable.turns if t.open <= now < t.close}
        for outlet, flow_m3_s in self._stuck_m3_s.items():
            water[outlet] = flow_m3_s if water[self._layout.gates[outlet].fed_by or ""] else 0.0
        coming = [move for move in self._moves if move.time > now]
        for reach in self._reaches:
            self._open_ahead(reach, settings, coming, now)
        return Intent(settings, water)

    def _open_ahead(
        self, reach: GatedReach, settings: dict[str, float], coming: list[DatedMove], now: datetime
    ) -> None:
        """Open the gates whose water is on its way, as far as the reach needs them.

        The timetable opens them when it arrives, but the controller may be dead by then.
        """
        inflow_m3_s = settings.get(reach.gate.id, 0.0)
        for move in coming:
            if reach.carries_m3_s(inflow_m3_s, reach.drawn_m3_s(settings)) == inflow_m3_s:
                return
            on_reach = self._layout.gates[move.gate].fed_by == reach.gate.id
            if on_reach and move.time <= now + timedelta(minutes=self._layout.lag_min(move.gate)):
                settings[move.gate] = max(settings.get(move.gate, 0.0), move.flow_m3_s)
