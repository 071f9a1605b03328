"""The real planner in the controller, and the controller without it."""

from datetime import UTC, date, datetime, timedelta
from functools import partial

from pytest import approx

from mirab.planning.field.planner import advise
from tests.daemon.rig import START

quick_planner = partial(advise, effort=0.05)


def dead_planner(*_):
    raise MemoryError


def test_when_the_planner_dies_the_last_plan_is_kept_and_then_a_rule_takes_over(farm):
    farm.plan("north", 2, date(2027, 6, 3))
    farm.plan("north", 7, date(2027, 6, 6))
    farm.settle()
    working, farm.planner = farm.planner, dead_planner
    farm.wait(days=3)
    assert ("planner", "farm") in farm.alerts
    assert farm.recorded_mm() == approx(2)
    farm.wait(days=10)
    reasons = [row["reason"] for row in farm.rows("select reason from waterings")]
    assert reasons[0] == "Dry."
    assert reasons[1:]
    assert all("simple rule" in reason for reason in reasons[1:])
    farm.planner = working
    farm.wait(hours=1)
    assert ("planner", "farm") not in farm.alerts


def test_a_planner_that_hangs_delays_no_close_and_is_given_up(farm):
    farm.plan("north", 2, date(2027, 6, 2))
    farm.water("north", minutes=5)
    farm.valves["north"].timer_broken = True
    farm.solver.submit = lambda *_: None
    farm.wait(days=1)
    assert ("planner", "farm") in farm.alerts
    assert farm.valves["north"].open_min == approx(5 + 20)


def test_a_first_start_in_mid_season_only_advises_until_it_is_told_the_past(make_farm):
    farm = make_farm(planner=quick_planner, start=START + timedelta(70), quota_mm=600)
    farm.wait(days=3)
    assert ("past_unknown", "north") in farm.alerts
    assert farm.state("field/north/state")["relative_yield"] > 0.5
    assert not farm.commands("north", "open")
    farm.set("field/north/used_mm", 100)
    farm.set("field/north/depletion_mm", 110)
    farm.wait(days=3)
    assert ("past_unknown", "north") not in farm.alerts
    assert farm.recorded_mm() >= 10


def test_a_five_day_interval_holds_through_daily_restarts(make_farm):
    keys = {"irrigation.min_interval_days": 5, "irrigation.depth_mm": [5, 8]}
    farm = make_farm(
        planner=quick_planner, start=START + timedelta(70), used_mm=0, depletion_mm=100, **keys
    )
    for _ in range(12):
        farm.wait(days=1)
        farm.restart()
    days = [time.date() for time, is_open in farm.valves["north"].moves if is_open]
    assert len(days) == 3
    assert min(days[1] - days[0], days[2] - days[1]) >= timedelta(5)


def test_rain_entered_afterwards_mends_the_balance(make_farm):
    farm = make_farm(planner=quick_planner, mode='"advise"')
    farm.wait(days=10)
    assert farm.state("field/north/state")["depletion_mm"] > 7.2
    farm.set("field/north/rain_mm", "100 yesterday")
    assert farm.state("field/north/state")["depletion_mm"] <= 1.2 * 6  # a day's use at most


def test_after_harvest_the_field_idles_and_says_so(make_farm):
    farm = make_farm(planner=quick_planner, start=datetime(2028, 6, 1, tzinfo=UTC))
    farm.wait(days=2)
    assert "season" in farm.state("field/north/state")["reason"]
    assert not farm.commands("north", "open")


def test_the_plan_is_published_with_a_thinned_front(make_farm):
    plan = make_farm(planner=quick_planner, quota_mm=200).state("field/north/plan")
    assert plan["chosen"]["water_mm"] <= 200
    assert 2 <= len(plan["front"]) <= 12


def test_rain_ends_a_planned_run_on_the_day_that_it_falls(make_farm):
    farm = make_farm(
        planner=quick_planner, start=START + timedelta(70), used_mm=0, depletion_mm=120
    )
    farm.wait(minutes=10)
    assert farm.valves["north"].is_open
    farm.set("field/north/rain_mm", "40 mm")
    assert not farm.valves["north"].is_open


def test_a_first_days_probe_reading_still_counts_after_the_field_is_watered(make_farm):
    probe = '[[sensor]]\nid = "p"\nkind = "soil_moisture"\nfield = "north"\ndepth_cm = 30'
    farm = make_farm(planner=quick_planner, start=START + timedelta(70), used_mm=0, extra=probe)
    farm.send("sensor/p", 0.14)
    farm.wait(minutes=2)
    dry_mm = farm.state("field/north/state")["depletion_mm"]
    farm.water("north", minutes=30)
    farm.wait(minutes=20)
    farm.send("sensor/p", 0.2)
    farm.wait(minutes=20)
    assert ("past_unknown", "north") not in farm.alerts
    assert farm.state("field/north/state")["depletion_mm"] == dry_mm
