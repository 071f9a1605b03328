"""The part of the checker that vets the gate moves against the turns and the keeper."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, groupby, pairwise

from mirab.optimizers.canal.problem import LEEWAY_WALKS, Canal, Outlet, Reach
from mirab.optimizers.canal.rotation import Move, Turn

NOISE = 1e-7
COARSEST_M3_S = 1e-3

Steps = Sequence[tuple[float, float]]
"""A gate's flow from each minute onwards, in order, and by the gate's own clock."""


def move_faults(
    canal: Canal,
    moves: Sequence[Move],
    turns: Mapping[str, Sequence[Turn]],
    flows: Mapping[int, Mapping[str, float]],
) -> Iterator[str]:
    """Made as listed, the moves give each gate the flows that the turns call for, and shut it.

    `flows` is what every gate passes of the water that leaves the head at a minute.
    """
    if any(earlier.at_min > later.at_min for earlier, later in pairwise(moves)):
        yield "the moves are out of order"
    forced = _forced_minutes(canal, turns)
    # Forced moves may all fall together, and the others then wait for them.
    leeway_min = (LEEWAY_WALKS + len(forced)) * canal.keeper.walk_min
    for gate in canal.gates.values():
        if isinstance(gate, Outlet) and gate.stuck_m3_s is not None:
            continue
        made = _made(canal, gate, moves)
        if made[-1][1]:
            yield f"{gate.id} is left open"
        if not _agree(canal, gate, made, _called_for(canal, gate, turns, flows), leeway_min):
            yield f"the moves of {gate.id} do not match the turns"
    yield from _order_faults(canal, moves)
    yield from _keeper_faults(canal, moves, forced, leeway_min)


def on_duty(canal: Canal, minute: int) -> bool:
    shifts = canal.keeper.shifts
    return shifts is None or any(begin <= minute <= end for begin, end in shifts)


def _running(canal: Canal) -> list[Outlet]:
    return [outlet for outlet in canal.outlets if outlet.running_m3_s and outlet.stuck_m3_s is None]


def _forced_minutes(canal: Canal, turns: Mapping[str, Sequence[Turn]]) -> list[int]:
    """When a replan may have to call the keeper out: to change or to end what is running."""
    forced = set()
    for outlet in _running(canal):
        lag = canal.lag_min(outlet)
        closes = [turn.close_min for turn in turns[outlet.id] if turn.open_min <= lag]
        for gate in (gate for gate in canal.path(outlet) if gate.by_hand):
            sooner = lag - canal.lag_min(gate)
            first = 0 if gate is outlet else canal.lag_min(gate)
            forced |= {(gate.id, max(minute - sooner, first)) for minute in (0, *closes)}
    return [minute for _, minute in forced]


def _made(canal: Canal, gate: Outlet | Reach, moves: Sequence[Move]) -> Steps:
    own = [move for move in moves if move.gate == gate.id]
    if isinstance(gate, Outlet):
        first_m3_s = gate.running_m3_s
    elif any(gate in canal.above(outlet) for outlet in _running(canal)):
        first_m3_s = own[0].from_m3_s if own else math.inf
    else:
        first_m3_s = 0
    return [(-math.inf, first_m3_s), *((move.at_min, move.flow_m3_s) for move in own)]


def _called_for(
    canal: Canal,
    gate: Outlet | Reach,
    turns: Mapping[str, Sequence[Turn]],
    flows: Mapping[int, Mapping[str, float]],
) -> Steps:
    if isinstance(gate, Reach):
        lag = canal.lag_min(gate)
        return [(minute + lag, now.get(gate.id, 0)) for minute, now in flows.items()]
    steps = {0: 0.0}
    for turn in turns[gate.id]:
        steps |= {turn.open_min: turn.flow_m3_s, turn.close_min: 0}
    return list(steps.items())


def _agree(
    canal: Canal, gate: Outlet | Reach, made: Steps, called_for: Steps, leeway_min: int
) -> bool:
    """Whether each flow that is called for is set in time, and no other is."""
    # Each reach's seepage, and each stuck outlet's draw, is rounded up to a flow that can be set.
    roundings = len(canal.reaches) + sum(bool(outlet.stuck_m3_s) for outlet in canal.outlets)
    spare_m3_s = 2 * COARSEST_M3_S * roundings if isinstance(gate, Reach) else 0

    def near(steps: Steps, minute: float) -> list[float]:
        before = [flow for at, flow in steps if at <= minute - leeway_min]
        return before[-1:] + [flow for at, flow in steps if -leeway_min < at - minute <= leeway_min]

    def will_do(set_m3_s: float, called_m3_s: float) -> bool:
        return -NOISE <= set_m3_s - called_m3_s <= spare_m3_s + NOISE

    return all(
        any(will_do(setting, flow) for setting in near(made, minute)) for minute, flow in called_for
    ) and all(
        any(will_do(setting, flow) for flow in near(called_for, minute))
        for minute, setting in made[1:]
    )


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


def _keeper_faults(
    canal: Canal, moves: Sequence[Move], forced: Sequence[int], leeway_min: int
) -> Iterator[str]:
    minutes = [move.at_min for move in moves if move.gate in canal.hand_gates]
    for earlier, later in pairwise(minutes):
        if later - earlier < canal.keeper.walk_min:
            yield f"the keeper has no time to walk to the move at minute {later}"
    called_out, free = False, 0
    for minute in minutes:
        # Once called out, he works on until he has caught up.
        is_behind, free = called_out and minute == free, minute + canal.keeper.walk_min
        called_out = is_behind or any(abs(minute - at) <= leeway_min for at in forced)
        if not (called_out or on_duty(canal, minute)):
            yield f"the move at minute {minute} is outside the keeper's hours"
