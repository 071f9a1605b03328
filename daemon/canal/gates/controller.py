"""Track the positions of all the gates of one canal, and command those that have motors."""

import math
from collections.abc import Callable
from datetime import datetime

from mirab.config.canal.layout import CanalLayout, Gate
from mirab.daemon.canal.gates.interlock import GateConditions, safe_flows
from mirab.daemon.canal.gates.motor import MotorGate
from mirab.daemon.canal.gates.position import Positions
from mirab.daemon.canal.gates.reaches import Flows, build_reaches
from mirab.daemon.core.component import Services
from mirab.domain.phrases import Phrase, phrase
from mirab.drivers.gates import GateDriver

_STUCK = "canal_gate_stuck"


class GateController:
    """Moves the motor gates within the interlock, and raises an alert for each that is stuck.

    `positions` and `out_of_use` belong to the canal's stored state, and are changed in place.
    """

    def __init__(
        self, services: Services, layout: CanalLayout, positions: Positions, out_of_use: set[str]
    ) -> None:
        self._services = services
        self._layout = layout
        self._out_of_use = out_of_use
        self.reaches = build_reaches(layout)
        self.positions = positions
        self.head = self.positions[layout.canal.id]
        self.motors = {
            gate.id: self._make_motor(gate) for gate in layout.gates.values() if not gate.by_hand
        }
        self._shut_s: dict[str, float] = {}
        """For each reach whose gate is known to be shut, the steady time since when."""

    @property
    def flows_m3_s(self) -> dict[str, float]:
        """The flow rate that each gate is set to, by its last report."""
        return {name: position.flow_m3_s for name, position in self.positions.items()}

    @property
    def commanded_m3_s(self) -> dict[str, float]:
        """The flow rate that each gate will be set to if it gets no further command."""
        return {
            name: position.flow_m3_s if position.asked_m3_s is None else position.asked_m3_s
            for name, position in self.positions.items()
        }

    @property
    def stuck_m3_s(self) -> dict[str, float]:
        """The stuck gates that a timetable can allow for. The head gate is never one of them."""
        return {
            name: position.least_m3_s
            for name, position in self.positions.items()
            if position.stuck and position is not self.head
        }

    @property
    def reachable(self) -> bool:
        return self._services.link.connected or not self.motors

    @property
    def due_s(self) -> float:
        now_s = self._services.clock.steady_s()
        drained_at_s = (time_s for time_s in map(self._drained_at_s, self.motors) if time_s > now_s)
        motors_s = (motor.due_s for motor in self.motors.values())
        return min((*motors_s, *drained_at_s), default=math.inf)

    def set_out_of_use(self, name: str, stuck: bool) -> None:
        """Stop using a gate that the keeper reports as stuck, or use it again."""
        if stuck:
            self._out_of_use.add(name)
        else:
            self._out_of_use.discard(name)
        if motor := self.motors.get(name):
            motor.clear_fault()
            motor.mark_unconfirmed()
        self.positions[name].stuck = stuck

    def update(self) -> None:
        """Apply the timeouts that have passed, and raise or clear the gates' alerts."""
        alerts, now_s = self._services.alerts, self._services.clock.steady_s()
        for name, motor in self.motors.items():
            motor.check_timeouts(reachable=self.reachable)
            subject = f"{self._layout.canal.id}/{name}"
            if motor.fault:
                alerts.raise_alert(_STUCK, subject, self._fault_message(name, motor))
            elif motor.position.asked_m3_s is None:
                alerts.clear(_STUCK, subject)
        for name in self._out_of_use & self.positions.keys():
            self.positions[name].stuck = True
        for reach in self.reaches:
            if self.positions[reach.gate.id].most_m3_s:
                self._shut_s.pop(reach.gate.id, None)
            else:
                self._shut_s.setdefault(reach.gate.id, now_s)

    def move_towards(
        self, wanted: Flows, end: datetime, late: set[str], awaited: Flows, save: Callable[[], bool]
    ) -> None:
        """Command the next safe step towards the `wanted` flows, which are needed until `end`.

        `late` and `awaited` are hand gates, as in `GateConditions`. `save` stores the canal's
        state. If it fails, no gate is opened further.
        """
        if not (self.motors and self.reachable):
            return
        now_s = self._services.clock.steady_s()
        drained = {name for name in self.motors if self._drained_at_s(name) <= now_s}
        conditions = GateConditions(self.positions, late, awaited, drained)
        flows = self._safe_flows(wanted, conditions)
        if not self._save_openings(flows, save):
            current_m3_s = self.flows_m3_s
            held = {name: min(wanted.get(name, 0.0), current_m3_s[name]) for name in self.motors}
            flows = self._safe_flows({**wanted, **held}, conditions)
        opening = [name for name in reversed(flows) if flows[name]]
        for name in (*opening, *(name for name in flows if not flows[name])):
            self.motors[name].set_flow(flows[name], end)

    def _safe_flows(self, wanted: Flows, conditions: GateConditions) -> dict[str, float]:
        flows = safe_flows(self.reaches, wanted, conditions)
        return {name: flow for name, flow in flows.items() if name not in self._out_of_use}

    def _save_openings(self, flows: Flows, save: Callable[[], bool]) -> bool:
        """Save the commands that open a gate further before they are sent. Return the success.

        Water that a restarted controller does not know of could be given twice.
        """
        rising = {
            name: position.asked_m3_s
            for name, flow_m3_s in flows.items()
            if (position := self.positions[name]).flow_m3_s < flow_m3_s != position.asked_m3_s
        }
        for name in rising:
            self.positions[name].asked_m3_s = flows[name]
        saved = not rising or save()
        for name, asked_m3_s in rising.items():
            self.positions[name].asked_m3_s = asked_m3_s
        return saved

    def _drained_at_s(self, name: str) -> float:
        """Return when the last water will have passed an open gate, if one above it is shut."""
        if not self.positions[name].most_m3_s:
            return math.inf
        gate, travel_min, drained_at_s = self._layout.gates[name], 0, math.inf
        while gate.fed_by:
            travel_min += gate.travel_min
            wait_s = 60 * (travel_min + self._layout.canal.drain_min)
            drained_at_s = min(drained_at_s, self._shut_s.get(gate.fed_by, math.inf) + wait_s)
            gate = self._layout.gates[gate.fed_by]
        return drained_at_s

    def _make_motor(self, gate: Gate) -> MotorGate:
        services, position = self._services, self.positions[gate.id]
        if position.asked_m3_s is not None and not position.stuck:
            # The last process ended before the answer came. Most likely the gate obeyed.
            position.widen_range(position.asked_m3_s)
            position.flow_m3_s = position.asked_m3_s
        position.stuck, position.asked_m3_s = False, position.flow_m3_s
        drive = GateDriver(services.link, services.site.place.id, gate.id)
        motor = MotorGate(self._layout, gate, position, drive, services.clock)
        motor.mark_unconfirmed()
        return motor

    def _fault_message(self, name: str, motor: MotorGate) -> Phrase:
        canal = self._layout.canal.id
        if motor.fault == "silent":
            return phrase(
                "Gate {gate} on {canal} does not answer. Check its power and its network.",
                gate=name,
                canal=canal,
            )
        if not motor.position.flow_m3_s:
            return phrase(
                "Gate {gate} on {canal} is stuck shut. Go and free it.", gate=name, canal=canal
            )
        return phrase(
            "Gate {gate} on {canal} is stuck open at {flow:.3g m³/s}. Go and free it.",
            gate=name,
            canal=canal,
            flow=motor.position.flow_m3_s,
        )
