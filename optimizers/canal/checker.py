"""Vets a rotation against its canal. It shares nothing with the solvers but the records."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from mirab.optimizers.canal.move_checker import NOISE, move_faults, on_duty
from mirab.optimizers.canal.problem import Canal, Outlet, Reach
from mirab.optimizers.canal.rotation import Rotation, Turn

FINEST_M3_S = 1e-4
"""No gate is set more finely than this."""


class InfeasibleRotationError(Exception):
    """A solver broke a rule. That is a fault in Mirab, never in the user's canal."""


def violations(canal: Canal, rotation: Rotation) -> list[str]:
    """Every rule that the rotation breaks, in words."""
    turns: dict[str, list[Turn]] = {outlet.id: [] for outlet in canal.outlets}
    if strangers := {turn.outlet for turn in rotation.turns} - set(turns):
        return [f"{name} is not an outlet" for name in sorted(strangers)]
    for turn in sorted(rotation.turns, key=lambda turn: turn.open_min):
        turns[turn.outlet].append(turn)
    faults: list[str] = []
    for outlet in canal.outlets:
        faults += _volume_faults(outlet, turns[outlet.id], rotation.short_m3.get(outlet.id, 0))
        faults += _turn_faults(canal, outlet, turns[outlet.id])
    flows = _gate_flows(canal, turns)
    faults += _capacity_faults(canal, flows)
    faults += move_faults(canal, rotation.moves, turns, flows)
    return faults


def _volume_faults(outlet: Outlet, turns: Sequence[Turn], short_m3: float) -> Iterator[str]:
    """An outlet gets its volume, less any declared cut, and under a minute's flow more."""
    given_m3 = sum(60 * (turn.close_min - turn.open_min) * turn.flow_m3_s for turn in turns)
    extra_m3 = given_m3 + short_m3 - outlet.volume_m3
    if not -0.002 <= extra_m3 <= (60 * turns[-1].flow_m3_s if turns else 0) + NOISE:
        yield f"{outlet.id} gets {given_m3:.1f} m³ of {outlet.volume_m3 - short_m3:.1f}"
    if any(earlier.close_min > later.open_min for earlier, later in pairwise(turns)):
        yield f"{outlet.id} has two turns at once"
    if turns and outlet.stuck_m3_s is not None:
        yield f"{outlet.id} has a turn, but is stuck"


def _turn_faults(canal: Canal, outlet: Outlet, turns: Sequence[Turn]) -> Iterator[str]:
    lag = canal.lag_min(outlet)
    least, most = outlet.least_flow_m3_s - FINEST_M3_S, outlet.design_flow_m3_s + NOISE
    for turn in turns:
        where = f"{outlet.id} at minute {turn.open_min}"
        held = outlet.running_m3_s and turn.open_min <= lag
        if not least <= turn.flow_m3_s <= most:
            yield f"{where} runs outside its range of flows"
        if not (0 if held else lag) <= turn.open_min < turn.close_min <= canal.period_min:
            yield f"{where} is outside the period"
        # Water that was already on its way has to be taken.
        opens = max(turn.open_min, lag)
        if any(max(begin, opens) < min(end, turn.close_min) for begin, end in outlet.closed):
            yield f"{where} runs in its closed hours"
        for gate in () if held else canal.path(outlet):
            sooner = lag - canal.lag_min(gate)
            minutes = (turn.open_min - sooner, turn.close_min - sooner)
            if gate.by_hand and not all(on_duty(canal, minute) for minute in minutes):
                yield f"{where} needs {gate.id} moved outside the keeper's hours"


def _gate_flows(canal: Canal, turns: dict[str, list[Turn]]) -> dict[int, dict[str, float]]:
    """What every gate passes of the water that leaves the head, from each change onwards."""
    lags = {outlet.id: canal.lag_min(outlet) for outlet in canal.outlets}
    spans = [
        (turn.open_min - lags[name], turn.close_min - lags[name], turn)
        for name in turns
        for turn in turns[name]
    ]
    minutes = {0, *(at for at, _ in canal.supply), *(at for span in spans for at in span[:2])}
    fed: dict[str, list[Outlet | Reach]] = {reach.id: [] for reach in canal.reaches}
    for gate in canal.gates.values():
        if gate is not canal.head:
            fed[gate.fed_by or canal.head.id].append(gate)
    flows = {}
    for minute in sorted(at for at in minutes if at >= 0):
        now = {turn.outlet: turn.flow_m3_s for begin, end, turn in spans if begin <= minute < end}
        for reach in reversed(canal.reaches):
            if drawn := sum(now.get(gate.id, 0) for gate in fed[reach.id]):
                drawn += sum(_leak_m3_s(gate) for gate in fed[reach.id])
                now[reach.id] = drawn + reach.bed.seepage_m3_s(drawn)
        flows[minute] = now
    return flows


def _leak_m3_s(gate: Outlet | Reach) -> float:
    return (gate.stuck_m3_s or 0) if isinstance(gate, Outlet) else 0


def _capacity_faults(canal: Canal, flows: dict[int, dict[str, float]]) -> Iterator[str]:
    for minute, now in flows.items():
        for reach in canal.reaches:
            limits = [reach.capacity_m3_s + reach.bed.seepage_m3_s(reach.capacity_m3_s)]
            if reach.stuck_m3_s is not None:
                limits.append(reach.stuck_m3_s)
            if reach is canal.head:
                limits += [flow for at, flow in canal.supply if at <= minute][-1:]
            if now.get(reach.id, 0) > min(limits) + NOISE:
                yield f"{reach.id} carries more than it can at minute {minute}"
