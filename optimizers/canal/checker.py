"""Vets a rotation against its canal. It shares nothing with the solvers but the records."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, groupby, pairwise

from mirab.optimizers.canal.problem import LEEWAY_WALKS, Canal, Outlet, Reach
from mirab.optimizers.canal.rotation import Move, Rotation, Turn

NOISE = 1e-7
FINEST_M3_S = 1e-4
"""No gate is set more finely than this."""
COARSEST_M3_S = 1e-3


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
    faults += _move_faults(canal, rotation.moves, flows)
    faults += _order_faults(canal, rotation.moves)
    faults += _keeper_faults(canal, rotation.moves)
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
            if gate.by_hand and not all(_on_duty(canal, minute) for minute in minutes):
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


def _move_faults(
    canal: Canal, moves: Sequence[Move], flows: dict[int, dict[str, float]]
) -> Iterator[str]:
    """Made as listed, the moves give each gate the flows that the turns call for, and shut it."""
    if any(earlier.at_min > later.at_min for earlier, later in pairwise(moves)):
        yield "the moves are out of order"
    for gate in canal.gates.values():
        own = [move for move in moves if move.gate == gate.id]
        if own and own[-1].flow_m3_s:
            yield f"{gate.id} is left open"
        if not _is_replan(canal) and not _follows(canal, gate, own, flows):
            yield f"the moves of {gate.id} do not match the turns"


def _follows(
    canal: Canal, gate: Outlet | Reach, moves: Sequence[Move], flows: dict[int, dict[str, float]]
) -> bool:
    leeway = LEEWAY_WALKS * canal.keeper.walk_min
    # Each reach's seepage, and each stuck outlet's draw, is rounded up to a flow that can be set.
    roundings = len(canal.reaches) + sum(bool(outlet.stuck_m3_s) for outlet in canal.outlets)
    spare = 2 * COARSEST_M3_S * roundings if isinstance(gate, Reach) else 0
    lag = canal.lag_min(gate)
    for minute, now in flows.items():
        settings = _settings(moves, minute + lag - leeway, minute + lag + leeway)
        if not any(-NOISE <= flow - now.get(gate.id, 0) <= spare + NOISE for flow in settings):
            return False
    return True


def _settings(moves: Sequence[Move], from_min: int, to_min: int) -> Iterable[float]:
    """Every flow that a gate is set to at some moment of a span."""
    before = [0.0, *(move.flow_m3_s for move in moves if move.at_min <= from_min)]
    return [before[-1], *(move.flow_m3_s for move in moves if from_min < move.at_min <= to_min)]


def _order_faults(canal: Canal, moves: Sequence[Move]) -> Iterator[str]:
    """Within a minute, no gate sends water down before it has somewhere to go.

    A keeper's walks bring moves of different minutes together, so then there is no telling.
    """
    gates = canal.gates
    for _, together in groupby(() if canal.keeper.walk_min else moves, lambda move: move.at_min):
        for first, then in combinations(together, 2):
            then_is_above = gates[then.gate] in canal.above(gates[first.gate])
            if not first.rises and (then.rises or then_is_above):
                yield f"{first.gate} is shut before {then.gate} is moved"
            if first.rises and then.rises and gates[first.gate] in canal.above(gates[then.gate]):
                yield f"{first.gate} lets water down before {then.gate} is open"


def _keeper_faults(canal: Canal, moves: Sequence[Move]) -> Iterator[str]:
    minutes = [move.at_min for move in moves if move.gate in canal.hand_gates]
    for earlier, later in pairwise(minutes):
        if later - earlier < canal.keeper.walk_min:
            yield f"the keeper has no time to walk to the move at minute {later}"
    # A replan may have to call him out, to save what is running.
    for minute in () if _is_replan(canal) else minutes:
        if not _on_duty(canal, minute):
            yield f"the move at minute {minute} is outside the keeper's hours"


def _on_duty(canal: Canal, minute: int) -> bool:
    shifts = canal.keeper.shifts
    return shifts is None or any(begin <= minute <= end for begin, end in shifts)


def _is_replan(canal: Canal) -> bool:
    return any(outlet.running_m3_s for outlet in canal.outlets)
