"""A simulated canal, with motor gates that use the plain gate protocol.

Water arrives without delay, and the open gates of a reach share it in proportion to their settings.
Water that they cannot take rises against the bank, and then spills over it.
"""

import json
import math
from dataclasses import dataclass
from datetime import datetime

from mirab.config.canal.layout import CanalLayout, Gate
from mirab.domain.topics import topic
from mirab.drivers.clock import Clock
from mirab.drivers.link import Connected, Link, LinkEvent, Message

FREEBOARD_MIN = 15
"""A reach that runs full against closed gates spills after this time."""

_GATE_TOLERANCE = 0.02
"""Gates pass this share more than their settings when the water stands higher."""


@dataclass
class _Sluice:
    """The state of one simulated gate."""

    gate: Gate
    setting_m3_s: float = 0.0
    closes_at_s: float = math.inf
    jammed: bool = False
    last_command: str | None = None
    excess_m3: float = 0.0
    """The water above the normal level in the reach that this gate feeds."""


class SimulatedCanal:
    """Routes water through a canal's gates, and records what is delivered and what is spilled."""

    def __init__(self, layout: CanalLayout, site_id: str, clock: Clock, link: Link) -> None:
        self._site_id = site_id
        self._clock = clock
        self._link = link
        self._sluices = {gate.id: _Sluice(gate) for gate in layout.gates.values()}
        self._head = self._sluices[layout.canal.id]
        self._by_feeder: dict[str | None, list[_Sluice]] = {}
        for sluice in self._sluices.values():
            self._by_feeder.setdefault(sluice.gate.fed_by, []).append(sluice)
        self._motors = {
            topic(site_id, "gate", sluice.gate.id, "command"): sluice
            for sluice in self._sluices.values()
            if not sluice.gate.by_hand
        }
        self._powered = True
        self._simulated_to_s = clock.steady_s()
        self.supply_m3_s = math.inf
        """The largest flow rate that the source gives."""
        self.delivered_m3 = {outlet.id: 0.0 for outlet in layout.outlets}
        self.spilled_m3 = 0.0
        self.violations: list[str] = []
        """Each way in which the canal has been overloaded, listed once."""
        link.subscribe(f"{topic(site_id, 'gate')}/+/command")

    @property
    def settings_m3_s(self) -> dict[str, float]:
        """The setting of each open gate."""
        sluices = self._sluices.values()
        return {sluice.gate.id: sluice.setting_m3_s for sluice in sluices if sluice.setting_m3_s}

    @property
    def flows_m3_s(self) -> dict[str, float]:
        """The flow rate at each gate through which water runs."""
        return self._route(0)

    def receive(self, event: LinkEvent) -> None:
        if not self._powered:
            return
        if isinstance(event, Connected):
            self._report_all()
        elif isinstance(event, Message) and not event.retained and event.topic in self._motors:
            self._execute(self._motors[event.topic], json.loads(event.payload))

    def advance(self) -> None:
        """Simulate the water up to the clock's time."""
        now_s = self._clock.steady_s()
        head = self._head
        if head.closes_at_s <= now_s and self._powered and not head.jammed:
            self._run_until(head.closes_at_s)
            head.setting_m3_s, head.closes_at_s = 0.0, math.inf
            self._report(head)
        self._run_until(now_s)

    def move(self, gate_id: str, flow_m3_s: float) -> None:
        """Set a gate as a keeper would, by hand."""
        self.advance()
        sluice = self._sluices[gate_id]
        sluice.setting_m3_s = flow_m3_s
        if self._powered and not sluice.gate.by_hand:
            self._report(sluice)

    def jam(self, gate_id: str) -> None:
        """Make a gate ignore commands until `free` is called."""
        self.advance()
        self._sluices[gate_id].jammed = True

    def free(self, gate_id: str) -> None:
        self.advance()
        self._sluices[gate_id].jammed = False

    def cut_power(self) -> None:
        """Make the gates stay where they are and receive nothing, until power is restored."""
        self.advance()
        self._powered = False

    def restore_power(self) -> None:
        self.advance()
        self._powered = True
        self._report_all()

    def _execute(self, sluice: _Sluice, command: dict[str, str]) -> None:
        if datetime.fromisoformat(command["expires"]) < self._clock.now():
            return
        self.advance()
        if command["id"] != sluice.last_command and not sluice.jammed:
            sluice.last_command = command["id"]
            sluice.setting_m3_s = float(command["flow_m3_s"]) if command["action"] == "open" else 0
            duration_s = math.inf if command["hold"] else float(command["duration_s"])
            sluice.closes_at_s = self._clock.steady_s() + duration_s
        self._report(sluice, command["id"])

    def _report_all(self) -> None:
        for sluice in self._motors.values():
            self._report(sluice)

    def _report(self, sluice: _Sluice, command_id: str | None = None) -> None:
        report = {
            "id": command_id,
            "state": "open" if sluice.setting_m3_s else "closed",
            "flow_m3_s": sluice.setting_m3_s,
        }
        state_topic = topic(self._site_id, "gate", sluice.gate.id, "state")
        self._link.publish(state_topic, json.dumps(report))

    def _run_until(self, until_s: float) -> None:
        if until_s > self._simulated_to_s:
            self._route(until_s - self._simulated_to_s)
            self._simulated_to_s = until_s

    def _route(self, seconds: float) -> dict[str, float]:
        """Let water run for this time, and return the flow rate at each gate that has water."""
        flows_m3_s: dict[str, float] = {}
        inflows = [(self._head, min(self._head.setting_m3_s, self.supply_m3_s))]
        for sluice, flow_m3_s in inflows:
            if flow_m3_s:
                flows_m3_s[sluice.gate.id] = flow_m3_s
            if sluice.gate.kind == "outlet":
                self.delivered_m3[sluice.gate.id] += flow_m3_s * seconds
            else:
                inflows += self._route_reach(sluice, flow_m3_s, seconds)
        return flows_m3_s

    def _route_reach(
        self, sluice: _Sluice, inflow_m3_s: float, seconds: float
    ) -> list[tuple[_Sluice, float]]:
        """Let water run in one reach, and return the flow rate through each open gate on it."""
        reach = sluice.gate
        opened = [below for below in self._by_feeder.get(reach.id, ()) if below.setting_m3_s]
        outflow_m3_s = sum(below.setting_m3_s for below in opened)
        net_m3_s = inflow_m3_s
        for _ in range(3):
            net_m3_s = max(0.0, inflow_m3_s - reach.bed.seepage_m3_s(net_m3_s))
        if net_m3_s > (1 + _GATE_TOLERANCE) * reach.capacity_m3_s:
            self._record_violation(f"{reach.id} ran over its capacity")
        rise_m3 = (net_m3_s - (1 + _GATE_TOLERANCE) * outflow_m3_s) * seconds
        freeboard_m3 = 60 * FREEBOARD_MIN * reach.capacity_m3_s
        if not inflow_m3_s:
            rise_m3 = -reach.capacity_m3_s * seconds
        if (over_m3 := sluice.excess_m3 + rise_m3 - freeboard_m3) > 0:
            self.spilled_m3 += over_m3
            self._record_violation(f"{reach.id} was filled against closed outlets")
        sluice.excess_m3 = min(max(0.0, sluice.excess_m3 + rise_m3), freeboard_m3)
        return [(below, below.setting_m3_s * min(1, net_m3_s / outflow_m3_s)) for below in opened]

    def _record_violation(self, violation: str) -> None:
        if violation not in self.violations:
            self.violations.append(violation)
