"""Spacing the moves out for a keeper who can be at only one gate at a time.

The search has booked him a slot near each move, so there is always a way. Only what a replan
forces on him may not have one, and then he works on past his hours.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

from mirab.optimizers.canal.grid import shifts
from mirab.optimizers.canal.problem import LEEWAY_WALKS, Canal, Span
from mirab.optimizers.canal.rotation import Move


def walked(canal: Canal, moves: Sequence[Move]) -> list[Move]:
    """The moves at times that he can keep. Motors keep theirs, unless that would be unsafe."""
    his = [at for at, move in enumerate(moves) if move.gate in canal.hand_gates]
    minutes = [move.at_min for move in moves]
    for at, minute in zip(his, _keepers_minutes([moves[at] for at in his], canal), strict=True):
        minutes[at] = minute
    # A motor neither runs ahead of a gate that he is to open, nor lags one that he is to shut.
    for at, move in enumerate(moves):
        if move.gate not in canal.hand_gates:
            split = bisect_right(his, at)
            opened = next((minutes[n] for n in reversed(his[:split]) if moves[n].rises), 0)
            shut = next((minutes[n] for n in his[split:] if not moves[n].rises), math.inf)
            minutes[at] = int(min(max(minutes[at], opened), shut))
    return [replace(move, at_min=minute) for move, minute in zip(moves, minutes, strict=True)]


def _keepers_minutes(moves: Sequence[Move], canal: Canal) -> list[int]:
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
            if move.rises and move.gate != canal.head.id:
                wished[at] = min(wished[at], wished[at + 1] - walk)
        if _is_on_duty(hours, move.at_min):
            latest[at] = _last_on_duty(hours, latest[at])
    minutes: list[int] = []
    for move, wish, last in zip(moves, wished, latest, strict=True):
        soonest = max(minutes[-1] + walk if minutes else 0, move.at_min - LEEWAY_WALKS * walk)
        minute = max(wish, soonest)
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
