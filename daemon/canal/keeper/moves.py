"""The moves by hand that the keeper has still to make, or to report."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from mirab.config.canal.layout import CanalLayout, Gate
from mirab.config.canal.ratings import opening_cm
from mirab.daemon.canal.gates.position import same_flow
from mirab.daemon.canal.gates.reaches import Flows
from mirab.daemon.canal.state import CanalState
from mirab.daemon.core.alerts import Alerts
from mirab.domain.dates import date_time
from mirab.domain.phrases import phrase
from mirab.domain.timetable import DatedMove, Timetable
from mirab.reports.canal.words import move_words

_NEVER = datetime.max.replace(tzinfo=UTC)


class KeeperMoves:
    def __init__(self, layout: CanalLayout, record: CanalState) -> None:
        self._layout = layout
        self._record = record
        self._gates = {gate.id: gate for gate in layout.gates.values() if gate.by_hand}
        self.patience = timedelta(minutes=layout.canal.late_min)
        """A move that is not reported this long after its time is late."""
        self.earliness = max(self.patience, timedelta(minutes=layout.canal.remind_min))
        """A move made no more than this before its time is made by the timetable."""
        for moves in (record.keepers_moves, record.keepers_moves_ahead):
            moves[:] = [move for move in moves if move.gate in self._gates]

    @property
    def moves(self) -> list[DatedMove]:
        record = self._record
        goes_ahead = record.coming and not record.stopped
        return record.keepers_moves + (record.keepers_moves_ahead if goes_ahead else [])

    def due(self, now: datetime) -> list[DatedMove]:
        return [move for move in self._record.keepers_moves if move.time <= now]

    def late(self, now: datetime) -> list[DatedMove]:
        return self.due(now - self.patience)

    def next_change(self, now: datetime) -> datetime | None:
        times = (time for move in self.moves for time in (move.time, move.time + self.patience))
        return min((time for time in times if time > now), default=None)

    def awaited_m3_s(self, now: datetime) -> Flows:
        """Gates that are opened as their water arrives, which has to be let in on trust."""
        return {
            move.gate: move.flow_m3_s
            for move in self._record.keepers_moves
            if move.flow_m3_s > move.from_m3_s
            and (lag := timedelta(minutes=self._layout.lag_min(move.gate)))
            and move.time - lag <= now < move.time + self.patience
        }

    def strike(self, made: DatedMove) -> None:
        for moves in (self._record.keepers_moves, self._record.keepers_moves_ahead):
            moves[:] = [move for move in moves if move is not made]

    def expect(self, timetable: Timetable) -> None:
        """Note the moves of a rotation that has yet to begin."""
        self._record.keepers_moves_ahead = [move for move in timetable.moves if move.by_hand]

    def follow(self, timetable: Timetable, stands: Flows, now: datetime) -> None:
        """Take up a timetable from now on, with whatever brings the gates into line with it."""
        now = now.replace(second=0, microsecond=0)
        moves = [move for move in timetable.moves if move.gate in self._gates]
        later = [move for move in moves if move.time > now]
        expected = {move.gate: move.from_m3_s for move in reversed(later)}
        # The timetable's own moves come first, since it has them in a safe order.
        names = dict.fromkeys([*(move.gate for move in moves if move.time <= now), *self._gates])
        mendings = [
            self._setting(self._gates[name], stands, expected.get(name, 0.0), now)
            for name in names
            if not same_flow(stands[name], expected.get(name, 0.0))
            and name not in self._record.out_of_use
        ]
        timed = {move.gate for move in moves if move.time == now}
        mendings = [each if each.gate in timed else self._once_drained(each) for each in mendings]
        # A gate that is wanted again before it could be shut may as well stay open.
        next_times = {move.gate: move.time for move in reversed(later)}
        mendings = [move for move in mendings if move.time < next_times.get(move.gate, _NEVER)]
        self._record.keepers_moves = sorted([*mendings, *later], key=_time)

    def wind_down(self, stands: Flows, now: datetime) -> None:
        """Shut the head gate; only once that is known to be done, shut the rest."""
        head, now = self._layout.canal.id, now.replace(second=0, microsecond=0)
        listed = {m.gate: m for m in reversed(self._record.keepers_moves) if not m.flow_m3_s}
        shuttings = [
            self._once_drained(self._setting(gate, stands, 0.0, now))
            for gate in self._gates.values()
            if stands[gate.id] and (gate.id == head or not stands[head])
        ]
        earliest = [min(listed.get(move.gate, move), move, key=_time) for move in shuttings]
        self._record.keepers_moves = sorted(earliest, key=_time)

    def _setting(self, gate: Gate, stands: Flows, flow_m3_s: float, time: datetime) -> DatedMove:
        opening = opening_cm(gate.rating, flow_m3_s)
        return DatedMove(time, gate.id, gate.kind, flow_m3_s, stands[gate.id], True, opening)

    def _once_drained(self, move: DatedMove) -> DatedMove:
        if move.kind == "head" or move.flow_m3_s:
            return move
        wait_min = self._layout.lag_min(move.gate) + self._layout.canal.drain_min
        return replace(move, time=move.time + timedelta(minutes=wait_min))


def _time(move: DatedMove) -> datetime:
    return move.time


_SHUT_HEAD_GATE = "canal_shut_head_gate"
_MOVE_LATE = "canal_move_late"


def call_keeper(
    alerts: Alerts, layout: CanalLayout, record: CanalState, keeper: KeeperMoves, now: datetime
) -> None:
    canal = layout.canal.id
    must_shut = record.stopped and layout.gates[canal].by_hand and record.positions[canal].flow_m3_s
    if must_shut:
        message = phrase(
            "All water is to stop. Shut the head gate of {canal} now, and leave the outlets "
            "open until the canal has drained.",
            canal=canal,
        )
        alerts.raise_alert(_SHUT_HEAD_GATE, canal, message)
    else:
        alerts.clear(_SHUT_HEAD_GATE, canal)
    if late := keeper.late(now):
        message = phrase(
            "A move on {canal}, due {time}, has not been reported: {move}",
            canal=canal,
            time=date_time(late[0].time.astimezone(layout.zone)),
            move=move_words(late[0]),
        )
        alerts.raise_alert(_MOVE_LATE, canal, message)
    else:
        alerts.clear(_MOVE_LATE, canal)
