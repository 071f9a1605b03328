"""Convert turns to gate moves, in a safe order and at times that one keeper can manage."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mirab.optimizers.canal.constraints import add_load
from mirab.optimizers.canal.grid import Grid, keeper_minutes
from mirab.optimizers.canal.records import LEEWAY_WALKS, Canal, Move, Span, Turn


def gate_moves(canal: Canal, grid: Grid, turns: Sequence[Turn]) -> tuple[Move, ...]:
    """Return the moves of all gates, in the order in which to make them.

    Within a minute, gates first open from the tail upwards, and then shut from the head downwards.
    Water therefore never comes to a gate that is not ready for it, and the next outlet is open
    before the last one is shut.
    """

    def safe_order(move: Move) -> tuple[int, int]:
        depth = len(canal.above(canal.gates[move.gate]))
        return move.at_min, -depth if move.rises else depth

    moves = [*_outlet_moves(canal, turns), *_reach_moves(canal, grid, turns)]
    moves.sort(key=safe_order)
    if grid.walk:
        moves = _space_hand_moves(canal, moves)
    return tuple(sorted(moves, key=lambda move: move.at_min))


def _outlet_moves(canal: Canal, turns: Sequence[Turn]) -> Iterator[Move]:
    flows: dict[str, dict[int, float]] = {
        outlet.id: {0: 0.0} for outlet in canal.outlets if outlet.stuck_m3_s is None
    }
    for turn in turns:
        flows[turn.outlet] |= {turn.open_min: turn.flow_m3_s, turn.close_min: 0.0}
    for outlet in canal.outlets:
        yield from _changes(outlet.id, outlet.running_m3_s, flows.get(outlet.id, {}))


def _reach_moves(canal: Canal, grid: Grid, turns: Sequence[Turn]) -> Iterator[Move]:
    outlets = dict(zip((outlet.id for outlet in canal.outlets), grid.outlets, strict=True))
    draws: dict[int, list[tuple[int, int]]] = defaultdict(list, {0: []})
    for turn in turns:
        outlet, flow = outlets[turn.outlet], round(turn.flow_m3_s / grid.step_m3_s)
        if turn.close_min > outlet["lag"]:
            draws[max(turn.open_min - int(outlet["lag"]), 0)].append((flow, outlet["reach"]))
            draws[turn.close_min - int(outlet["lag"])].append((-flow, outlet["reach"]))
    loads, passed = np.zeros(len(grid.reaches), np.int64), {}
    for minute in sorted(draws):
        for flow, index in sorted(draws[minute]):
            add_load(grid, loads, index, flow)
        passed[minute] = grid.gross[grid.reaches["table"] + loads].tolist()
    running = _running_m3_s(grid)
    for index, reach in enumerate(canal.reaches):
        lag = canal.lag_min(reach)
        flows = {at + lag: grid.in_m3_s(flows[index]) for at, flows in passed.items()}
        yield from _changes(reach.id, running[index], flows)


def _running_m3_s(grid: Grid) -> list[float]:
    """Return the flow at each reach's gate at the start, estimated from the running outlets."""
    loads, passed = [0] * len(grid.reaches), [0.0] * len(grid.reaches)
    for outlet in grid.outlets:
        loads[outlet["reach"]] += outlet["running"]
    for index, reach in reversed(list(enumerate(grid.reaches))):
        load = loads[index]
        flow = int(max(grid.gross[reach["table"] + min(load, reach["top"])], load))
        passed[index] = grid.in_m3_s(flow)
        if index:
            loads[reach["feeder"]] += flow
    return passed


def _changes(gate: str, flow_m3_s: float, flows: dict[int, float]) -> Iterator[Move]:
    for minute, new_m3_s in sorted(flows.items()):
        if new_m3_s != flow_m3_s:
            yield Move(minute, gate, new_m3_s, flow_m3_s)
        flow_m3_s = new_m3_s


def _space_hand_moves(canal: Canal, moves: Sequence[Move]) -> list[Move]:
    """Space the moves by hand, because the keeper can be at only one gate at a time.

    The search has reserved a slot near each move, so this is always possible. Only a move that a
    replan forces may have no slot, and then the keeper works past the shift. Motor gates keep their
    times, unless that would be unsafe.
    """
    manual = [at for at, move in enumerate(moves) if move.gate in canal.hand_gates]
    minutes = [move.at_min for move in moves]
    for at, minute in zip(manual, _keeper_times([moves[at] for at in manual], canal), strict=True):
        minutes[at] = minute
    # A motor moves after any earlier opening by hand, and before any later closing by hand.
    for at, move in enumerate(moves):
        if move.gate not in canal.hand_gates:
            split = bisect_right(manual, at)
            opened = next((minutes[n] for n in reversed(manual[:split]) if moves[n].rises), 0)
            shut = next((minutes[n] for n in manual[split:] if not moves[n].rises), math.inf)
            minutes[at] = int(min(max(minutes[at], opened), shut))
    return [replace(move, at_min=minute) for move, minute in zip(moves, minutes, strict=True)]


def _keeper_times(moves: Sequence[Move], canal: Canal) -> list[int]:
    """Return minutes for the moves: in the same order, a walk apart, and within the shifts.

    Gates open early and shut late, so that the head gate is moved on time if possible.
    """
    walk, hours = canal.keeper.walk_min, keeper_minutes(canal)
    targets = [move.at_min for move in moves]
    latest = [minute + LEEWAY_WALKS * walk for minute in targets]
    for at in reversed(range(len(moves))):
        move = moves[at]
        if at + 1 < len(moves):
            latest[at] = min(latest[at], latest[at + 1] - walk)
            if move.rises and move.gate != canal.head.id:
                targets[at] = min(targets[at], targets[at + 1] - walk)
        if _is_on_duty(hours, move.at_min):
            latest[at] = _last_on_duty(hours, latest[at])
    minutes: list[int] = []
    for move, target, last in zip(moves, targets, latest, strict=True):
        soonest = max(minutes[-1] + walk if minutes else 0, move.at_min - LEEWAY_WALKS * walk)
        minute = max(target, soonest)
        # A move that a replan forces at night cannot wait for the morning.
        if _is_on_duty(hours, move.at_min):
            minute = _first_on_duty(hours, minute)
        minutes.append(max(min(minute, last), soonest))
    return minutes


def _is_on_duty(hours: Sequence[Span], minute: int) -> bool:
    return any(begin <= minute < end for begin, end in hours)


def _last_on_duty(hours: Sequence[Span], minute: int) -> int:
    begun = bisect_right(hours, minute, key=lambda shift: shift.from_min)
    return min(minute, hours[begun - 1].to_min - 1) if begun else minute


def _first_on_duty(hours: Sequence[Span], minute: int) -> int:
    ended = bisect_right(hours, minute, key=lambda shift: shift.to_min)
    return max(minute, hours[ended].from_min) if ended < len(hours) else minute
