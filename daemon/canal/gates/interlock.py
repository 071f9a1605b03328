"""A canal is not a pipe: the flows that motor gates may safely be set to, on the way to a goal.

No gate lets into a reach more than the gates known to be open there can take. So a gate is raised
only after those below it, and lowered only after the one above it. Every state along the way is
safe to be left in, which is why gates can hold when the controller dies.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from mirab.config.canal.layout import Gate
from mirab.daemon.canal.gates.position import Position
from mirab.daemon.canal.gates.reaches import Flows, GatedReach


@dataclass(frozen=True)
class GateConditions:
    positions: Mapping[str, Position]
    late: Collection[str]
    """Hand gates whose move is overdue, so that nobody knows where they stand."""
    awaited_m3_s: Flows
    """Hand gates that the keeper is to open when their water gets there."""
    drained: Collection[str]
    """Gates that no water can still reach."""


def safe_flows(
    reaches: tuple[GatedReach, ...], wanted: Flows, standing: GateConditions
) -> dict[str, float]:
    """For each motor gate, from the head down. One that must not be touched is left out."""
    outlook = _Outlook(reaches, wanted, standing)
    head = reaches[0].gate
    flows = {} if head.by_hand else {head.id: outlook.step[head.id]}
    for reach in reaches:
        inflow_m3_s = standing.positions[reach.gate.id].most_m3_s
        room_m3_s = reach.carries_m3_s(inflow_m3_s, reach.drawn_m3_s(outlook.sure))
        has_room = 0 < inflow_m3_s == room_m3_s
        for gate in reach.fed:
            if gate.by_hand:
                continue
            position, step_m3_s = standing.positions[gate.id], outlook.step[gate.id]
            if has_room or gate.id in standing.drained or step_m3_s >= position.most_m3_s:
                flows[gate.id] = step_m3_s
            elif held_m3_s := max(step_m3_s, position.flow_m3_s):
                flows[gate.id] = held_m3_s
    return flows


class _Outlook:
    """What each gate can take, worked out from the outlets up."""

    def __init__(
        self, reaches: tuple[GatedReach, ...], wanted: Flows, standing: GateConditions
    ) -> None:
        self._wanted = wanted
        self._standing = standing
        self.sure: dict[str, float] = {}
        """What it is known to take, and will go on taking."""
        self.hoped: dict[str, float] = {}
        """What it will take once the commands under way are obeyed."""
        self.step: dict[str, float] = {}
        """What it can be set to now, as far as the gates below it go."""
        for reach in reversed(reaches):
            for gate in reach.fed:
                if gate.kind == "outlet":
                    self._add(gate, None)
            self._add(reach.gate, reach)

    def _add(self, gate: Gate, below: GatedReach | None) -> None:
        def passed_on(flow_m3_s: float, draws: Flows) -> float:
            return below.carries_m3_s(flow_m3_s, below.drawn_m3_s(draws)) if below else flow_m3_s

        position = self._standing.positions[gate.id]
        least_m3_s = max(position.least_m3_s, self._standing.awaited_m3_s.get(gate.id, 0))
        goal_m3_s = passed_on(self._wanted.get(gate.id, 0.0), self.hoped)
        kept_m3_s = min(least_m3_s, goal_m3_s)
        self.sure[gate.id] = passed_on(kept_m3_s, self.sure)
        ready = passed_on(goal_m3_s, self.sure) == goal_m3_s
        self.step[gate.id] = goal_m3_s if ready else kept_m3_s
        if position.stuck or gate.id in self._standing.late:
            self.hoped[gate.id] = kept_m3_s
        elif gate.by_hand:
            self.hoped[gate.id] = passed_on(least_m3_s, self.hoped)
        else:
            self.hoped[gate.id] = goal_m3_s
