"""The checker passes a rotation made by hand, and names each way of spoiling it."""

from dataclasses import replace

import pytest

from mirab.optimizers.canal import (
    Bed,
    Canal,
    Keeper,
    Move,
    Reach,
    Rotation,
    Span,
    Supply,
    Turn,
    violations,
)
from tests.optimizers.canal.canals import outlet

A, B = outlet("a", 0.3, 1, by_hand=True), outlet("b", 0.3, 1, fed_by="branch", by_hand=True)
HEAD, BRANCH = Reach("head", 0.3), Reach("branch", 0.3)
CANAL = Canal(HEAD, (A, B), 120, (BRANCH,))
FIRST, SECOND = Turn("a", 0, 60, 0.3), Turn("b", 60, 120, 0.3)
MOVES = (
    *(Move(0, "a", 0.3, 0), Move(0, "head", 0.3, 0)),
    *(Move(60, "b", 0.3, 0), Move(60, "branch", 0.3, 0), Move(60, "a", 0, 0.3)),
    *(Move(120, "head", 0, 0.3), Move(120, "branch", 0, 0.3), Move(120, "b", 0, 0.3)),
)
ROTATION = Rotation((FIRST, SECOND), MOVES, {}, 2, 2, 0, 0, 0)


def test_a_sound_rotation_passes():
    assert violations(CANAL, ROTATION) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"turns": (FIRST,)}, "b gets 0.0 m³ of 1080.0"),
        ({"turns": (replace(FIRST, close_min=59), SECOND)}, "a gets 1062.0"),
        ({"short_m3": {"a": 500}}, "a gets 1080.0 m³ of 580.0"),
        ({"turns": (FIRST, Turn("b", 59, 119, 0.3))}, "head carries more than it can at minute 59"),
        ({"turns": (FIRST, Turn("b", 60, 105, 0.4))}, "outside its range"),
        ({"turns": (FIRST, Turn("b", 60, 240, 0.1))}, "outside its range"),
        ({"turns": (FIRST, FIRST, SECOND)}, "two turns at once"),
        ({"turns": (FIRST, SECOND, Turn("c", 0, 1, 0.1))}, "c is not an outlet"),
        ({"moves": MOVES[:-1]}, "b is left open"),
        ({"moves": MOVES[1:]}, "the moves of a do not match"),
        ({"moves": MOVES[::-1]}, "out of order"),
        ({"moves": (MOVES[1], MOVES[0], *MOVES[2:])}, "head lets water down before a"),
        ({"moves": (*MOVES[:2], MOVES[4], *MOVES[2:4], *MOVES[5:])}, "a is shut before"),
    ],
)
def test_a_spoilt_rotation_is_caught(change, fault):
    assert fault in "\n".join(violations(CANAL, replace(ROTATION, **change)))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"period_min": 119}, "outside the period"),
        ({"supply": (Supply(90, 0.29),)}, "head carries more than it can at minute 90"),
        ({"branches": (replace(BRANCH, capacity_m3_s=0.29),)}, "branch carries more"),
        ({"branches": (replace(BRANCH, bed=Bed(1, 1, 0.5)),)}, "head carries more"),
        ({"branches": (replace(BRANCH, stuck_m3_s=0.2),)}, "branch carries more"),
        ({"outlets": (replace(A, travel_min=5), B)}, "outside the period"),
        ({"outlets": (A, replace(B, travel_min=5))}, "head carries more"),
        ({"outlets": (replace(A, closed=(Span(59, 70),)), B)}, "closed hours"),
        ({"outlets": (replace(A, stuck_m3_s=0), B)}, "is stuck"),
        ({"keeper": Keeper((Span(0, 119),))}, "outside the keeper's hours"),
        ({"keeper": Keeper(None, 5)}, "no time to walk"),
    ],
)
def test_a_rotation_for_a_stricter_canal_is_caught(change, fault):
    assert fault in "\n".join(violations(replace(CANAL, **change), ROTATION))


RUNNING = replace(CANAL, outlets=(replace(A, running_m3_s=0.3), B))
REPLAN = replace(ROTATION, moves=MOVES[2:])


def test_a_replan_may_call_the_keeper_out_only_for_what_is_running():
    assert violations(replace(RUNNING, keeper=Keeper((Span(60, 120),))), REPLAN) == []
    late = replace(REPLAN, moves=(*MOVES[2:-1], Move(130, "b", 0, 0.3)))
    faults = violations(replace(RUNNING, keeper=Keeper((Span(60, 120),))), late)
    assert "the move at minute 130 is outside the keeper's hours" in faults


@pytest.mark.parametrize(
    ("moves", "fault"),
    [
        (MOVES[3:], "the moves of b do not match"),
        ((*MOVES[2:4], *MOVES[5:]), "a is left open"),
        ((*MOVES[2:5], *MOVES[6:]), "head is left open"),
        ((Move(30, "a", 0, 0.3), *MOVES[2:4], *MOVES[5:]), "the moves of a do not match"),
        ((Move(0, "head", 0.2, 0.3), *MOVES[2:]), "the moves of head do not match"),
    ],
)
def test_a_spoilt_replan_is_caught(moves, fault):
    assert fault in "\n".join(violations(RUNNING, replace(REPLAN, moves=moves)))
