"""Tiny canals against a search of every flow and every opening minute."""

import math
import random

import pytest

from mirab.optimizers.canal import Canal, Outlet, Reach, Span, solve

STEP_M3_S = 0.0001


def fits(jobs, room):
    """Whether each job can be given one unbroken turn in the room that each minute has left."""
    if not jobs:
        return True
    (least, most, volume, lag, closed), *others = jobs
    for flow in range(least, most + 1):
        length = math.ceil(volume / flow)
        for start in range(len(room) - lag - length + 1):
            minutes = range(start, start + length)
            if all(room[at] >= flow and at + lag not in closed for at in minutes):
                left = [free - flow * (at in minutes) for at, free in enumerate(room)]
                if fits(others, left):
                    return True
    return False


@pytest.mark.parametrize("seed", range(40))
def test_a_tiny_canal_ends_as_soon_as_any_rotation_can(seed):
    rng = random.Random(seed)
    capacity, jobs = rng.randint(14, 30), []
    for _ in range(rng.choice([3, 3, 4])):
        most, closed_at = rng.randint(10, 14), rng.randint(0, 6)
        closed = range(closed_at, closed_at + rng.choice([0, 0, 2]))
        jobs.append((most - 3, most, rng.randint(15, 55), rng.choice([0, 0, 2]), closed))
    outlets = tuple(
        Outlet(
            id=str(index),
            design_flow_m3_s=most * STEP_M3_S,
            volume_m3=60 * volume * STEP_M3_S,
            min_flow_m3_s=least * STEP_M3_S,
            travel_min=lag,
            closed=(Span(closed.start, closed.stop),),
        )
        for index, (least, most, volume, lag, closed) in enumerate(jobs)
    )
    rotation = solve(Canal(Reach("head", capacity * STEP_M3_S), outlets, period_min=600))
    minutes = round(60 * rotation.duration_h)
    assert fits(jobs, [capacity] * minutes)
    assert not fits(jobs, [capacity] * (minutes - 1))
