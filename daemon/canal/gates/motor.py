"""One motor gate: it is commanded until it confirms, and given up on if it will not."""

import math
import uuid
from datetime import datetime, timedelta
from typing import Literal

from mirab.config.canal.layout import CanalLayout, Gate
from mirab.config.canal.ratings import opening_cm
from mirab.daemon.canal.gates.position import Position, same_flow
from mirab.drivers.clock import Clock
from mirab.drivers.gates import GateDrive, GateReport

RETRY_S = 30
ANSWER_S = 180
"""A gate that has answered nothing for this long is silent."""
STUCK_RETRY_S = 300
REST_S = 3 * 3600
"""A jammed gate is planned around for this long, and then given another chance."""
CHECK_S = 3600
"""An open gate is told again this often, to learn that it is still there."""
LEASE_S = 900
"""A head gate that is to close when the controller dies is opened for only this long at a time."""

_COMMAND_LIFE = timedelta(seconds=60)
# Shutting the head gate is safe however late it comes, and must work though the clocks disagree.
_SHUTTING_LIFE = timedelta(days=2)


def shut_head_gate(drive: GateDrive, now: datetime, command_id: str | None = None) -> None:
    drive.command(command_id or uuid.uuid4().hex[:12], 0, expires=now + _SHUTTING_LIFE)


class MotorGate:
    def __init__(
        self, layout: CanalLayout, gate: Gate, position: Position, drive: GateDrive, clock: Clock
    ) -> None:
        self.drive = drive
        self.position = position
        self.fault: Literal["silent", "jammed"] | None = None
        self.leased = gate.kind == "head" and layout.canal.on_failure == "close"
        self._gate = gate
        self._clock = clock
        self._outlasts_s = _outlasts_head_s(layout, gate)
        self._aim_m3_s: float | None = None
        self._awaited_ids: list[str] = []
        self._steered = False
        self._sent_s = self._send_s = -math.inf
        self._silent_s = self._rested_s = math.inf
        self._lapses_s = clock.steady_s() + LEASE_S if self.leased else math.inf

    @property
    def due_s(self) -> float:
        send_s = self._send_s if self._steered else math.inf
        return min(send_s, self._silent_s, self._rested_s, self._lapses_s)

    def doubt(self) -> None:
        """Anything may have happened to it unheard. It is told again at the next chance."""
        self.position.may_be(self._gate.capacity_m3_s)
        self._send_s, self._silent_s = -math.inf, math.inf

    def mend(self) -> None:
        self.fault, self.position.stuck, self._rested_s = None, False, math.inf

    def watch(self, *, reachable: bool) -> None:
        """Notice what the passing of time says of it."""
        now_s = self._clock.steady_s()
        self._steered = False
        if now_s >= self._lapses_s:
            self.position.flow_m3_s = self.position.least_m3_s = 0.0
            self._lapses_s = math.inf
        if now_s >= self._rested_s:
            self.position.stuck, self._rested_s = False, math.inf
        if now_s >= self._silent_s:
            self._silent_s = math.inf
            if reachable:
                self.fault, self.position.stuck, self._rested_s = "silent", True, math.inf

    def steer(self, flow_m3_s: float, until: datetime) -> None:
        """Set it to a flow that will be needed until then at the latest. Repeats cost nothing."""
        now_s = self._clock.steady_s()
        self._steered = True
        if flow_m3_s != self._aim_m3_s:
            self._aim_m3_s, self._awaited_ids, self._send_s = flow_m3_s, [], -math.inf
        if now_s < self._send_s:
            return
        self._awaited_ids = [*self._awaited_ids[-9:], self._command(flow_m3_s, until)]
        self.position.may_be(flow_m3_s)
        self.position.asked_m3_s = flow_m3_s
        self._sent_s = now_s
        self._send_s = now_s + (STUCK_RETRY_S if self.position.stuck else RETRY_S)
        self._silent_s = min(self._silent_s, now_s + ANSWER_S)

    def hear(self, report: GateReport) -> None:
        aim_m3_s, flow_m3_s = self._aim_m3_s, self._flow_in(report)
        obeyed = aim_m3_s is not None and same_flow(flow_m3_s, aim_m3_s)
        if report.id in self._awaited_ids or (obeyed and self._awaited_ids and not report.id):
            self._awaited_ids, self._silent_s = [], math.inf
            if obeyed:
                self._confirm(aim_m3_s or 0.0)
            else:
                self._jam(flow_m3_s)
        elif self.fault == "silent" or not same_flow(flow_m3_s, self.position.flow_m3_s):
            # Either it was moved, or this is an old report come late. Its next answer will tell.
            self.position.may_be(flow_m3_s)
            if not report.id:
                self.position.flow_m3_s = flow_m3_s
            self._send_s = min(self._send_s, self._sent_s + RETRY_S)

    def _flow_in(self, report: GateReport) -> float:
        if report.state == "closed":
            return 0.0
        known_m3_s = self._aim_m3_s or self.position.flow_m3_s or self._gate.capacity_m3_s
        return min(report.flow_m3_s or known_m3_s, 10 * self._gate.capacity_m3_s)

    def _confirm(self, flow_m3_s: float) -> None:
        if self.fault == "silent" or not same_flow(flow_m3_s, self.position.flow_m3_s):
            self.mend()
        self.position.settle(flow_m3_s)
        self._send_s = self._sent_s + (LEASE_S / 3 if self.leased else CHECK_S)
        if not flow_m3_s:
            self._send_s = self._lapses_s = math.inf
        elif self.leased:
            self._lapses_s = self._sent_s + LEASE_S

    def _jam(self, flow_m3_s: float) -> None:
        now_s = self._clock.steady_s()
        self.position.settle(flow_m3_s)
        self.fault, self.position.stuck = "jammed", True
        self._rested_s = min(self._rested_s, now_s + REST_S)
        self._send_s, self._lapses_s = now_s + STUCK_RETRY_S, math.inf

    def _command(self, flow_m3_s: float, until: datetime) -> str:
        command_id, now = uuid.uuid4().hex[:12], self._clock.now()
        if self._gate.kind == "head" and not flow_m3_s:
            shut_head_gate(self.drive, now, command_id)
            return command_id
        needed_s = max((until - now).total_seconds(), 2 * CHECK_S) + self._outlasts_s
        self.drive.command(
            command_id,
            flow_m3_s,
            expires=now + _COMMAND_LIFE,
            duration_s=LEASE_S if self.leased else needed_s,
            hold=not self.leased,
            opening_cm=opening_cm(self._gate.rating, flow_m3_s),
        )
        return command_id


def _outlasts_head_s(layout: CanalLayout, gate: Gate) -> float:
    """So that gates which cannot hold, and time out as valves do, still shut from the head down."""
    if gate.fed_by is None:
        return 0.0
    after_feeder_s = CHECK_S + 60 * (gate.travel_min + layout.canal.drain_min)
    return after_feeder_s + _outlasts_head_s(layout, layout.gates[gate.fed_by])
