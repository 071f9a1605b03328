"""The moves by hand that the keeper has still to make, or to report."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from mirab.config.canal_layout import Gate, Layout
from mirab.daemon.canal.position import same_flow
from mirab.daemon.canal.reaches import Flows
from mirab.daemon.canal.record import Record
from mirab.reports.canal.timetable import Move, Timetable

_NEVER = datetime.max.replace(tzinfo=UTC)


class KeepersRound:
    def __init__(self, layout: Layout, record: Record) -> None:
        self._layout = layout
        self._record = record
        self._gates = {gate.id: gate for gate in layout.gates.values() if gate.by_hand}
        self.patience = timedelta(minutes=layout.canal.late_min)
        self.earliness = max(self.patience, timedelta(minutes=layout.canal.remind_min))
        """A move made no more than this before its time is made by the timetable."""
        for moves in (record.keepers_moves, record.keepers_moves_ahead):
            moves[:] = [move for move in moves if move.gate in self._gates]

    @property
    def moves(self) -> list[Move]:
        record = self._record
        goes_ahead = record.coming and not record.stopped
        return record.keepers_moves + (record.keepers_moves_ahead if goes_ahead else [])

    def due(self, now: datetime) -> list[Move]:
        return [move for move in self._record.keepers_moves if move.time <= now]

    def late(self, now: datetime) -> list[Move]:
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

    def strike(self, made: Move) -> None:
        for moves in (self._record.keepers_moves, self._record.keepers_moves_ahead):
            moves[:] = [move for move in moves if move is not made]

    def expect(self, timetable: Timetable) -> None:
        """Note the moves of a rotation that has yet to begin."""
        self._record.keepers_moves_ahead = [move for move in timetable.moves if move.by_hand]

    def follow(self, timetable: Timetable, stands: Flows, now: datetime) -> None:
        """Take up a timetable from now on, with whatever brings the gates into line with it."""
        now = now.replace(second=0, microsecond=0)
        moves = [move for move in timetable.moves if move.gate in self._gates]
        passed = {move.gate: move for move in moves if move.time <= now}
        at_once = [
            replace(move, time=now, from_m3_s=stands[move.gate])
            for move in moves
            if passed.get(move.gate) is move and not same_flow(move.flow_m3_s, stands[move.gate])
        ]
        expected = {move.gate: move.from_m3_s for move in reversed(moves)}
        left_open = [
            self._shutting(gate, stands, now)
            for gate in self._gates.values()
            if stands[gate.id] and not (gate.id in passed or expected.get(gate.id))
            if gate.id not in self._record.out_of_use
        ]
        # One that is to be opened again before it could be shut may as well stay open.
        reopens = {move.gate: move.time for move in reversed(moves)}
        left_open = [move for move in left_open if move.time < reopens.get(move.gate, _NEVER)]
        later = [move for move in moves if move.time > now]
        self._record.keepers_moves = sorted([*at_once, *later, *left_open], key=_time)

    def wind_down(self, stands: Flows, now: datetime) -> None:
        """Shut the head gate; only once that is known to be done, shut the rest."""
        head, now = self._layout.canal.id, now.replace(second=0, microsecond=0)
        listed = {m.gate: m for m in reversed(self._record.keepers_moves) if not m.flow_m3_s}
        shuttings = [
            self._shutting(gate, stands, now)
            for gate in self._gates.values()
            if stands[gate.id] and (gate.id == head or not stands[head])
        ]
        earliest = [min(listed.get(move.gate, move), move, key=_time) for move in shuttings]
        self._record.keepers_moves = sorted(earliest, key=_time)

    def _shutting(self, gate: Gate, stands: Flows, now: datetime) -> Move:
        wait_min = self._layout.lag_min(gate.id) + self._layout.canal.drain_min
        time = now if gate.kind == "head" else now + timedelta(minutes=wait_min)
        return Move(time, gate.id, gate.kind, 0.0, stands[gate.id], by_hand=True)


def _time(move: Move) -> datetime:
    return move.time
