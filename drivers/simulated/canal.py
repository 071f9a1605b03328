"""A canal's water and its motor gates, which speak the plain gate protocol.

Water arrives at once, and the open gates of a reach share it by their settings. What they cannot
take rises against the bank, and then goes over it.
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
"""A reach that runs full against shut gates overtops after this long."""

_GATE_ERROR = 0.02
"""Gates pass this much more than their settings once the water stands higher."""


@dataclass
class _Sluice:
    gate: Gate
    setting_m3_s: float = 0.0
    shuts_s: float = math.inf
    jammed: bool = False
    last_command: str | None = None
    risen_m3: float = 0.0
    """Water standing above the usual level in the reach that it feeds."""


class SimulatedCanal:
    def __init__(self, layout: CanalLayout, site_id: str, clock: Clock, link: Link) -> None:
        self._site_id = site_id
        self._clock = clock
        self._link = link
        self._sluices = {gate.id: _Sluice(gate) for gate in layout.gates.values()}
        self._head = self._sluices[layout.canal.id]
        self._fed: dict[str | None, list[_Sluice]] = {}
        for sluice in self._sluices.values():
            self._fed.setdefault(sluice.gate.fed_by, []).append(sluice)
        self._motors = {
            topic(site_id, "gate", sluice.gate.id, "command"): sluice
            for sluice in self._sluices.values()
            if not sluice.gate.by_hand
        }
        self._powered = True
        self._at_s = clock.steady_s()
        self.supply_m3_s = math.inf
        """The most that the source gives."""
        self.delivered_m3 = {outlet.id: 0.0 for outlet in layout.outlets}
        self.spilled_m3 = 0.0
        self.violations: list[str] = []
        """Each way in which the canal has been harmed, once."""
        link.subscribe(f"{topic(site_id, 'gate')}/+/command")

    @property
    def settings_m3_s(self) -> dict[str, float]:
        """The gates that stand open."""
        return {
            name: each.setting_m3_s for name, each in self._sluices.items() if each.setting_m3_s
        }

    @property
    def flows_m3_s(self) -> dict[str, float]:
        """The gates through which water runs."""
        return self._route(0)

    def hear(self, event: LinkEvent) -> None:
        if not self._powered:
            return
        if isinstance(event, Connected):
            self._report_all()
        elif isinstance(event, Message) and not event.retained and event.topic in self._motors:
            self._obey(self._motors[event.topic], json.loads(event.payload))

    def advance(self) -> None:
        """Let the water run up to the clock's time."""
        now_s = self._clock.steady_s()
        head = self._head
        if head.shuts_s <= now_s and self._powered and not head.jammed:
            self._run_until(head.shuts_s)
            head.setting_m3_s, head.shuts_s = 0.0, math.inf
            self._report(head)
        self._run_until(now_s)

    def move(self, gate_id: str, flow_m3_s: float) -> None:
        """Wind a gate by hand."""
        self.advance()
        sluice = self._sluices[gate_id]
        sluice.setting_m3_s = flow_m3_s
        if self._powered and not sluice.gate.by_hand:
            self._report(sluice)

    def jam(self, gate_id: str) -> None:
        self.advance()
        self._sluices[gate_id].jammed = True

    def free(self, gate_id: str) -> None:
        self.advance()
        self._sluices[gate_id].jammed = False

    def cut_power(self) -> None:
        """The gates stay where they are, and hear nothing."""
        self.advance()
        self._powered = False

    def restore_power(self) -> None:
        self.advance()
        self._powered = True
        self._report_all()

    def _obey(self, sluice: _Sluice, command: dict[str, str]) -> None:
        if datetime.fromisoformat(command["expires"]) < self._clock.now():
            return
        self.advance()
        if command["id"] != sluice.last_command and not sluice.jammed:
            sluice.last_command = command["id"]
            sluice.setting_m3_s = float(command["flow_m3_s"]) if command["action"] == "open" else 0
            lasts_s = math.inf if command["hold"] else float(command["duration_s"])
            sluice.shuts_s = self._clock.steady_s() + lasts_s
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
        if until_s > self._at_s:
            self._route(until_s - self._at_s)
            self._at_s = until_s

    def _route(self, seconds: float) -> dict[str, float]:
        flows_m3_s: dict[str, float] = {}
        inflows = [(self._head, min(self._head.setting_m3_s, self.supply_m3_s))]
        for sluice, flow_m3_s in inflows:
            if flow_m3_s:
                flows_m3_s[sluice.gate.id] = flow_m3_s
            if sluice.gate.kind == "outlet":
                self.delivered_m3[sluice.gate.id] += flow_m3_s * seconds
            else:
                inflows += self._carry(sluice, flow_m3_s, seconds)
        return flows_m3_s

    def _carry(
        self, sluice: _Sluice, inflow_m3_s: float, seconds: float
    ) -> list[tuple[_Sluice, float]]:
        """Run a reach, and give the flow through each open gate on it."""
        reach = sluice.gate
        opened = [each for each in self._fed.get(reach.id, ()) if each.setting_m3_s]
        room_m3_s = sum(each.setting_m3_s for each in opened)
        net_m3_s = inflow_m3_s
        for _ in range(3):
            net_m3_s = max(0.0, inflow_m3_s - reach.bed.seepage_m3_s(net_m3_s))
        if net_m3_s > (1 + _GATE_ERROR) * reach.capacity_m3_s:
            self._harm(f"{reach.id} ran over its capacity")
        rise_m3 = (net_m3_s - (1 + _GATE_ERROR) * room_m3_s) * seconds
        freeboard_m3 = 60 * FREEBOARD_MIN * reach.capacity_m3_s
        if not inflow_m3_s:
            rise_m3 = -reach.capacity_m3_s * seconds
        if (over_m3 := sluice.risen_m3 + rise_m3 - freeboard_m3) > 0:
            self.spilled_m3 += over_m3
            self._harm(f"{reach.id} was filled against closed outlets")
        sluice.risen_m3 = min(max(0.0, sluice.risen_m3 + rise_m3), freeboard_m3)
        return [(each, each.setting_m3_s * min(1, net_m3_s / room_m3_s)) for each in opened]

    def _harm(self, what: str) -> None:
        if what not in self.violations:
            self.violations.append(what)
