"""All the gates of one canal: where they stand, and the working of those that have motors."""

import math
from collections.abc import Callable
from datetime import datetime

from mirab.config.canal.layout import CanalLayout, Gate
from mirab.daemon.canal.gates.interlock import GateConditions, safe_flows
from mirab.daemon.canal.gates.motor import MotorGate
from mirab.daemon.canal.gates.position import Position
from mirab.daemon.canal.gates.reaches import Flows, reaches_of
from mirab.daemon.canal.keeper.moves import KeeperMoves
from mirab.daemon.canal.state import CanalState
from mirab.daemon.core.component import Services
from mirab.domain.phrases import Phrase, phrase
from mirab.drivers.gates import GateDrive

STUCK = "canal_gate_stuck"


class GateController:
    def __init__(self, services: Services, layout: CanalLayout, record: CanalState) -> None:
        self._services = services
        self._layout = layout
        self._out_of_use = record.out_of_use
        self.reaches = reaches_of(layout)
        self.positions = record.positions = {
            name: record.positions.get(name, Position()) for name in layout.gates
        }
        self.head = self.positions[layout.canal.id]
        self.motors = {
            gate.id: self._motor(gate) for gate in layout.gates.values() if not gate.by_hand
        }
        self._shut_s: dict[str, float] = {}
        """Since when the gate of a reach has been known to be shut."""

    @property
    def stands(self) -> dict[str, float]:
        return {name: position.flow_m3_s for name, position in self.positions.items()}

    @property
    def headed_for(self) -> dict[str, float]:
        """Where the gates will stand if they are told nothing more."""
        return {
            name: position.flow_m3_s if position.asked_m3_s is None else position.asked_m3_s
            for name, position in self.positions.items()
        }

    @property
    def stuck_m3_s(self) -> dict[str, float]:
        """The gates to plan around. There is no way around the head gate."""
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
        drains_s = (self._drains_s(name) for name, m in self.motors.items() if m.position.most_m3_s)
        motors_s = (motor.due_s for motor in self.motors.values())
        return min((*motors_s, *(each for each in drains_s if each > now_s)), default=math.inf)

    def set_out_of_use(self, name: str, stuck: bool) -> None:
        """On the keeper's word, leave a gate alone, or count on it again."""
        if stuck:
            self._out_of_use.add(name)
        else:
            self._out_of_use.discard(name)
        if motor := self.motors.get(name):
            motor.mend()
            motor.doubt()
        self.positions[name].stuck = stuck

    def watch(self) -> None:
        """Bring what is known of the gates, and the alerts about them, up to the present."""
        alerts, now_s = self._services.alerts, self._services.clock.steady_s()
        for name, motor in self.motors.items():
            motor.watch(reachable=self.reachable)
            subject = f"{self._layout.canal.id}/{name}"
            if motor.fault:
                alerts.raise_alert(STUCK, subject, self._fault_words(name, motor))
            elif motor.position.asked_m3_s is None:
                alerts.clear(STUCK, subject)
        for name in self._out_of_use & self.positions.keys():
            self.positions[name].stuck = True
        for reach in self.reaches:
            if self.positions[reach.gate.id].most_m3_s:
                self._shut_s.pop(reach.gate.id, None)
            else:
                self._shut_s.setdefault(reach.gate.id, now_s)

    def steer(
        self, wanted: Flows, until: datetime, keeper: KeeperMoves, save: Callable[[], bool]
    ) -> None:
        """Command the next safe step towards the flows wanted."""
        if not (self.motors and self.reachable):
            return
        now, now_s = self._services.clock.now(), self._services.clock.steady_s()
        drained = {
            name
            for name, motor in self.motors.items()
            if motor.position.most_m3_s and self._drains_s(name) <= now_s
        }
        late = {move.gate for move in keeper.late(now)}
        standing = GateConditions(self.positions, late, keeper.awaited_m3_s(now), drained)
        flows = self._safe_flows(wanted, standing)
        if not self._save_intent(flows, save):
            held = {name: min(wanted.get(name, 0.0), self.stands[name]) for name in self.motors}
            flows = self._safe_flows({**wanted, **held}, standing)
        opening = [name for name in reversed(flows) if flows[name]]
        for name in (*opening, *(name for name in flows if not flows[name])):
            self.motors[name].steer(flows[name], until)

    def _safe_flows(self, wanted: Flows, standing: GateConditions) -> dict[str, float]:
        flows = safe_flows(self.reaches, wanted, standing)
        return {name: flow for name, flow in flows.items() if name not in self._out_of_use}

    def _save_intent(self, flows: Flows, save: Callable[[], bool]) -> bool:
        """Water that a restart would not know of could be given twice, so it is written first."""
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

    def _drains_s(self, name: str) -> float:
        """When the last water will have passed a gate, if one above it is shut."""
        gate, travel_min, drains_s = self._layout.gates[name], 0, math.inf
        while gate.fed_by:
            travel_min += gate.travel_min
            wait_s = 60 * (travel_min + self._layout.canal.drain_min)
            drains_s = min(drains_s, self._shut_s.get(gate.fed_by, math.inf) + wait_s)
            gate = self._layout.gates[gate.fed_by]
        return drains_s

    def _motor(self, gate: Gate) -> MotorGate:
        services, position = self._services, self.positions[gate.id]
        if position.asked_m3_s is not None and not position.stuck:
            # The controller died before it heard the answer. Most likely the gate obeyed.
            position.may_be(position.asked_m3_s)
            position.flow_m3_s = position.asked_m3_s
        position.stuck, position.asked_m3_s = False, position.flow_m3_s
        drive = GateDrive(services.link, services.site.place.id, gate.id)
        motor = MotorGate(self._layout, gate, position, drive, services.clock)
        motor.doubt()
        return motor

    def _fault_words(self, name: str, motor: MotorGate) -> Phrase:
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
