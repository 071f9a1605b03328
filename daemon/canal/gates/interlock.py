"""The interlock: the flows that motor gates may safely be set to, on the way to the wanted ones.

No gate lets more into a reach than the gates that are known to be open there can take. So a gate is
raised only after those below it, and lowered only after the one above it. Every setting on the
way is safe, so the gates may stay as they are if the controller stops.
"""

from collections.abc import Collection
from dataclasses import dataclass

from mirab.daemon.canal.gates.position import Positions
from mirab.daemon.canal.gates.reaches import Flows, Reaches


@dataclass(frozen=True)
class GateConditions:
    """What the interlock needs to know of the gates."""

    positions: Positions
    late: Collection[str]
    """Hand gates whose move is overdue, so that their position is unknown."""
    awaited_m3_s: Flows
    """Hand gates that the keeper is to open when their water arrives."""
    drained: Collection[str]
    """Gates that no water can still reach."""


def safe_flows(reaches: Reaches, wanted: Flows, conditions: GateConditions) -> dict[str, float]:
    """Return the next flow of each motor gate, from the head down.

    A gate that must not be commanded is left out.
    """
    certain, allowed = _intakes(reaches, wanted, conditions)
    head = reaches[0].gate
    flows = {} if head.by_hand else {head.id: allowed[head.id]}
    for reach in reaches:
        inflow_m3_s = conditions.positions[reach.gate.id].most_m3_s
        is_safe = 0 < inflow_m3_s == reach.safe_inflow_m3_s(inflow_m3_s, certain)
        for gate in reach.gates_below:
            if gate.by_hand:
                continue
            position, step_m3_s = conditions.positions[gate.id], allowed[gate.id]
            if is_safe or gate.id in conditions.drained or step_m3_s >= position.most_m3_s:
                flows[gate.id] = step_m3_s
            elif held_m3_s := max(step_m3_s, position.flow_m3_s):
                flows[gate.id] = held_m3_s
    return flows


def _intakes(reaches: Reaches, wanted: Flows, conditions: GateConditions) -> tuple[Flows, Flows]:
    """Return what each gate is certain to take, and the setting that the gates below it allow."""
    certain: dict[str, float] = {}  # It is known to take this, and will go on taking it.
    expected: dict[str, float] = {}  # It will take this once the commands under way are obeyed.
    allowed: dict[str, float] = {}
    for reach in reversed(reaches):
        outlets = [gate for gate in reach.gates_below if gate.kind == "outlet"]
        for gate in (*outlets, reach.gate):
            limited = reach.safe_inflow_m3_s if gate is reach.gate else _unlimited
            position = conditions.positions[gate.id]
            least_m3_s = max(position.least_m3_s, conditions.awaited_m3_s.get(gate.id, 0))
            goal_m3_s = limited(wanted.get(gate.id, 0.0), expected)
            kept_m3_s = min(least_m3_s, goal_m3_s)
            certain[gate.id] = limited(kept_m3_s, certain)
            allowed[gate.id] = goal_m3_s if limited(goal_m3_s, certain) == goal_m3_s else kept_m3_s
            if position.stuck or gate.id in conditions.late:
                expected[gate.id] = kept_m3_s
            elif gate.by_hand:
                expected[gate.id] = limited(least_m3_s, expected)
            else:
                expected[gate.id] = goal_m3_s
    return certain, allowed


def _unlimited(inflow_m3_s: float, flows: Flows) -> float:
    """Return an outlet's flow as it is, since no gate lies below an outlet."""
    return inflow_m3_s
