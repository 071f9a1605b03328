"""Every plan keeps its limits, by a check that shares nothing with the planner."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mirab.optimizers.crop import Limits, plan, simulate, stores
from tests.optimizers.crop.fields import MODELS, beans, steady

DROUGHT = steady(7)
DAYS = st.integers(0, 65)


def stage_of(day):
    return (day >= 10) + (day >= 25) + (day >= 50)


def by_stage(low, high):
    return st.tuples(*[st.floats(low, high)] * 4)


LIMITS = st.builds(
    Limits,
    quota_mm=st.none() | st.floats(0, 400),
    least_mm=by_stage(0, 20),
    most_mm=by_stage(0, 70),
    max_events=st.none() | st.integers(0, 9),
    min_interval_days=st.integers(1, 9),
    last_irrigation_day=st.none() | st.integers(-3, 0),
    pump_mm_day=st.just(math.inf) | st.floats(0, 40),
    daily_mm=st.just(math.inf) | st.floats(0, 60),
    caps_mm=st.dictionaries(DAYS, st.floats(0, 80)),
    pinned_mm=st.dictionaries(DAYS, st.sampled_from([0, 3.33, 90]), max_size=3),
    fixed_days=st.none() | st.lists(DAYS).map(tuple),
)


def check(schedule, limits, today):
    depths = schedule.irrigation_mm
    pinned = {day: mm for day, mm in limits.pinned_mm.items() if today <= day < 60}
    assert {day: depths.get(day, 0) for day in pinned} == pinned
    free = [day for day in depths if day not in pinned]
    for day in free:
        assert today <= day < 60
        most_mm = min(limits.most_mm[stage_of(day)], limits.caps_mm.get(day, limits.daily_mm))
        assert limits.least_mm[stage_of(day)] - 1e-6 <= depths[day] <= most_mm + 1e-6
        assert limits.fixed_days is None or day in limits.fixed_days
        if limits.last_irrigation_day is not None:
            assert day - limits.last_irrigation_day >= limits.min_interval_days
    for before, after in pairwise(depths):
        if before in free or after in free:
            assert after - before >= limits.min_interval_days
            assert depths[before] <= (after - before) * limits.pump_mm_day + 1e-5
    if free and limits.max_events is not None:
        assert len(depths) <= limits.max_events
    return free


@settings(max_examples=150)
@given(LIMITS, st.sampled_from(MODELS), st.integers(0, 59), st.dictionaries(DAYS, st.floats(0, 99)))
def test_any_limits_are_kept(limits, model, today, previous):
    field = beans(model)
    start = simulate(field, DROUGHT, until=today).state
    budget = {"population": 16, "generations": 8}
    plans = plan(field, [DROUGHT, steady(5)], limits, start=start, previous=previous, **budget)
    for schedule in plans.front:
        check(schedule, limits, today)
    if check(plans.chosen, limits, today) and limits.quota_mm is not None:
        assert plans.chosen.water_mm <= limits.quota_mm + 1e-6


def test_a_grower_gets_small_doses_early_and_large_ones_late():
    limits = Limits(400, least_mm=(5, 5, 40, 40), most_mm=(12, 12, 60, 60))
    chosen = plan(beans(), [DROUGHT], limits, population=32, generations=200).chosen
    check(chosen, limits, today=0)
    assert {1, 2} <= set(map(stage_of, chosen.irrigation_mm))


def test_a_field_on_a_canal_takes_its_turns_in_full():
    turns_mm = {20: 30, 34: 25}
    limits = Limits(400, daily_mm=0, caps_mm=turns_mm)
    chosen = plan(beans(), [DROUGHT], limits, population=32, generations=100).chosen
    assert chosen.irrigation_mm == turns_mm


@pytest.mark.parametrize(("least_cm", "most_cm"), [(0, 15), (45, 90)])
def test_each_watering_wets_the_depth_that_is_asked(least_cm, most_cm):
    field = beans("layered")
    limits = Limits(200, least_mm=(5,) * 4, most_mm=(90,) * 4)
    limits = replace(limits, least_wetted_cm=(least_cm,) * 4, most_wetted_cm=(most_cm,) * 4)
    depths = plan(field, [DROUGHT], limits, population=64, generations=200).chosen.irrigation_mm
    assert sum(depths.values()) > 150
    for day, depth_mm in depths.items():
        water_mm = simulate(field, DROUGHT, depths, until=day).state.water_mm
        room_mm = {0: 0.0}
        for store, held_mm in zip(stores(field, day), water_mm, strict=True):
            room_mm[store.bottom_cm] = room_mm[store.top_cm] + store.field_capacity_mm - held_mm
        assert room_mm[least_cm] - 0.01 <= depth_mm <= room_mm[most_cm] + 0.01
