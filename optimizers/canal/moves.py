"""From turns to the moves of every gate, in a safe order that one keeper can walk."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mirab.optimizers.canal.flows import draw
from mirab.optimizers.canal.grid import Grid, shifts
from mirab.optimizers.canal.problem import LEEWAY_WALKS, Canal, Span
from mirab.optimizers.canal.rotation import Move, Turn


def gate_moves(canal: Canal, grid: Grid, turns: Sequence[Turn]) -> tuple[Move, ...]:
    """Of moves that fall together, gates open from the tail upwards, then shut from the head down.

    Water thus never comes to a gate that is not ready for it, and the next outlet is open before
    the last one is shut.
    """
    gates = {gate.id: gate for gate in (*canal.reaches, *canal.outlets)}

    def safe_order(move: Move) -> tuple[int, int]:
        depth = len(canal.above(gates[move.gate]))
        return move.at_min, -depth if move.flow_m3_s > move.from_m3_s else depth

    moves = [*_outlet_moves(canal, turns), *_reach_moves(canal, grid, turns)]
    moves.sort(key=safe_order)
    if grid.walk:
        by_hand = [at for at, move in enumerate(moves) if gates[move.gate].by_hand]
        walked = _walked([moves[at] for at in by_hand], canal)
        for at, minute in zip(by_hand, walked, strict=True):
            moves[at] = replace(moves[at], at_min=minute)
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
        for flow, reach in sorted(draws[minute]):
            draw(grid, loads, reach, flow)
        passed[minute] = grid.gross[grid.reaches["table"] + loads].tolist()
    running = _running_m3_s(grid)
    for index, reach in enumerate(canal.reaches):
        lag = canal.lag_min(reach)
        flows = {at + lag: grid.in_m3_s(flows[index]) for at, flows in passed.items()}
        yield from _changes(reach.id, running[index], flows)


def _running_m3_s(grid: Grid) -> list[float]:
    """What each reach's gate passes at the start, as far as the running outlets tell."""
    loads, passed = [0] * len(grid.reaches), [0.0] * len(grid.reaches)
    for outlet in grid.outlets:
        loads[outlet["reach"]] += outlet["running"]
    for index, reach in reversed(list(enumerate(grid.reaches))):
        flow = int(grid.gross[reach["table"] + min(loads[index], reach["top"])])
        passed[index] = grid.in_m3_s(max(flow, loads[index]))
        if index:
            loads[reach["feeder"]] += flow
    return passed


def _changes(gate: str, flow_m3_s: float, flows: dict[int, float]) -> Iterator[Move]:
    for minute, new_m3_s in sorted(flows.items()):
        if new_m3_s != flow_m3_s:
            yield Move(minute, gate, new_m3_s, flow_m3_s)
        flow_m3_s = new_m3_s


def _walked(moves: Sequence[Move], canal: Canal) -> list[int]:
    """Minutes a walk apart, in the same order and in the keeper's hours.

    He opens early and shuts late, so that the head gate is moved on time where that can be.
    """
    walk, hours = canal.keeper.walk_min, shifts(canal)
    wished = [move.at_min for move in moves]
    latest = [minute + LEEWAY_WALKS * walk for minute in wished]
    for at in reversed(range(len(moves))):
        move = moves[at]
        if at + 1 < len(moves):
            latest[at] = min(latest[at], latest[at + 1] - walk)
            if move.flow_m3_s > move.from_m3_s and move.gate != canal.head.id:
                wished[at] = min(wished[at], wished[at + 1] - walk)
        if _is_on_duty(hours, move.at_min):
            latest[at] = _last_on_duty(hours, latest[at])
    minutes: list[int] = []
    for move, wish, last in zip(moves, wished, latest, strict=True):
        free = minutes[-1] + walk if minutes else 0
        minute = max(wish, free, move.at_min - LEEWAY_WALKS * walk)
        # A move that a replan forces at night cannot wait for the morning.
        if _is_on_duty(hours, move.at_min):
            minute = _first_on_duty(hours, minute)
        minutes.append(max(min(minute, last), free))
    return minutes


def _is_on_duty(hours: Sequence[Span], minute: int) -> bool:
    return any(begin <= minute < end for begin, end in hours)


def _last_on_duty(hours: Sequence[Span], minute: int) -> int:
    begun = bisect_right(hours, minute, key=lambda shift: shift.from_min)
    return min(minute, hours[begun - 1].to_min - 1) if begun else minute


def _first_on_duty(hours: Sequence[Span], minute: int) -> int:
    ended = bisect_right(hours, minute, key=lambda shift: shift.to_min)
    return max(minute, hours[ended].from_min) if ended < len(hours) else minute
