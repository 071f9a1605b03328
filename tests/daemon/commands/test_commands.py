"""What a farmer sends from a dashboard, and what comes of it."""

from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from mirab.config.site import read_site
from mirab.domain.commands import COMMANDS
from tests.daemon.rig import START, site_text

NAMES = [command.path("north")[-1] for command in COMMANDS if command.topic.startswith("field/")]


def june(day):
    return date(2027, 6, day)


def north(farm):
    return farm.state("field/north/state")


@pytest.mark.parametrize("text", ["250", "250.0", " 250\n", '"250"', "250,0", "2.5e2", "\ufeff250"])
def test_a_number_is_understood_as_sliders_send_it(farm, text):
    assert farm.set("field/north/quota_mm", text)["ok"]
    assert north(farm)["quota_mm"] == 250


@pytest.mark.parametrize("text", ["", "lots", "-1", "nan", "inf", "1,250", "1e99", "9" * 70_000])
def test_a_bad_number_is_answered_and_changes_nothing(make_farm, text):
    farm = make_farm(quota_mm=200)
    reply = farm.set("field/north/quota_mm", text)
    assert (reply["topic"], reply["ok"]) == ("mirab/farm/field/north/quota_mm/set", False)
    assert north(farm)["quota_mm"] == 200


@pytest.mark.parametrize(
    ("text", "mode"), [(" Advise ", "advise"), ("OFF", "off"), ("false", "off"), ("ON", "auto")]
)
def test_a_mode_is_understood_in_any_case_and_from_a_switch(farm, text, mode):
    farm.set("field/north/mode", "advise" if mode == "auto" else "auto")
    farm.set("field/north/mode", text)
    assert north(farm)["mode"] == mode


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(NAMES),
    st.text(max_size=12) | st.from_regex(r"\d{1,4}(\.\d)? ?(\d{4}-\d\d-\d\d)?", fullmatch=True),
)
def test_every_command_is_answered_whatever_is_sent(farm, name, text):
    assert farm.set(f"field/north/{name}", text)["message"]


def test_a_misspelt_command_is_answered_with_the_nearest(farm):
    reply = farm.set("field/nroth/quota_mm", 5)
    assert not reply["ok"]
    assert reply["message"].endswith("mirab/farm/field/north/quota_mm/set")


def test_commands_are_logged_and_survive_a_restart(farm):
    farm.set("field/north/quota_mm", 120)
    farm.set("field/north/mode", "off")
    farm.set("rain_delay_h", 48)
    farm.set("stop")
    farm.restart()
    assert (north(farm)["quota_mm"], north(farm)["mode"]) == (120, "off")
    assert farm.state("state")["stopped"]
    assert farm.state("state")["rain_delay_until"] == "2027-06-03T04:00:00+00:00"
    assert [row["value"] for row in farm.rows("select * from settings")] == ["120", "off", "48", ""]


def test_a_dashboards_quota_holds_until_the_site_files_own_is_changed(make_farm):
    farm = make_farm(quota_mm=200)
    farm.set("field/north/quota_mm", 120)
    farm.restart()
    assert north(farm)["quota_mm"] == 120
    with_site(farm, quota_mm=300)
    assert north(farm)["quota_mm"] == 300


@pytest.mark.parametrize(("mode", "minutes"), [("auto", 25), ("advise", 5), ("off", 0)])
def test_the_mode_says_which_runs_are_given(make_farm, mode, minutes):
    farm = make_farm(mode=f'"{mode}"')
    farm.plan("north", 2)
    farm.wait(hours=1)
    farm.water("north", minutes=5)
    farm.wait(hours=1)
    assert farm.valves["north"].open_min == approx(minutes)


def test_a_manual_run_past_the_quota_is_obeyed_with_a_warning_and_a_plan_is_not(make_farm):
    farm = make_farm(quota_mm=2)
    reply = farm.water("north", minutes=30)
    assert "1.0 mm past the quota" in reply["message"]
    farm.plan("north", 5, june(2))
    farm.wait(days=2)
    assert farm.recorded_mm() == approx(3)


def test_a_quota_cut_in_mid_run_shortens_the_run(make_farm):
    farm = make_farm(quota_mm=100)
    farm.plan("north", 10)
    farm.wait(minutes=20)
    farm.set("field/north/quota_mm", 4)
    farm.wait(hours=3)
    assert farm.valves["north"].open_min == approx(40)


def test_a_supplys_quota_holds_whatever_the_plans_ask(make_farm):
    farm = make_farm("a", "b", supply='"well"', extra='[[supply]]\nid = "well"\nquota_m3 = 80')
    farm.plans.update(a={farm.today: 5}, b={farm.today: 5})
    farm.controller.replan()
    farm.wait(hours=3)
    assert farm.farm.received_mm == approx({"a": 5, "b": 3})


def test_opening_the_valve_from_a_switch_is_a_timed_run(farm):
    farm.set("field/north/valve", "OPEN")
    assert farm.commands("north", "open")[0]["duration_s"] == 1800
    farm.wait(minutes=4)
    farm.set("field/north/valve", "CLOSE")
    assert farm.valves["north"].open_min == approx(4)


def test_a_stopped_planned_run_does_not_start_again_that_day(farm):
    farm.plan("north", 6)
    farm.wait(minutes=10)
    farm.set("field/north/stop", "PRESS")
    farm.restart()
    farm.wait(hours=19)
    assert farm.valves["north"].open_min == approx(10)


def test_a_stop_ends_all_water_until_resume(make_farm):
    farm = make_farm("a", "b")
    farm.water("a", minutes=30)
    farm.set("stop", "anything")
    farm.plan("b", 1)
    assert not farm.water("a", minutes=30)["ok"]
    farm.wait(hours=1)
    assert farm.farm.received_mm == {"a": 0, "b": 0}
    farm.set("resume")
    farm.wait(hours=1)
    assert farm.farm.received_mm == approx({"a": 0, "b": 1})


def test_a_rain_delay_skips_the_days_that_it_covers_and_says_so(farm):
    farm.plan("north", 2, june(2))
    farm.plan("north", 3, june(3))
    farm.settle()
    farm.set("rain_delay_h", 50)
    farm.wait(days=3)
    (opened, _), _ = farm.valves["north"].moves
    assert f"{opened:%d %H:%M}" == "03 06:00"
    assert farm.recorded_mm() == approx(3)


@pytest.mark.parametrize(
    ("kind", "bad", "good", "word"), [("temperature", -1, 8, "frost"), ("wind", 9, 2, "wind")]
)
def test_planned_water_waits_for_the_weather(make_farm, kind, bad, good, word):
    farm = make_farm(extra=f'[holds]\nwind_m_s = 6\n[[sensor]]\nid = "mast"\nkind = "{kind}"')
    farm.plan("north", 6)
    farm.wait(minutes=10)
    farm.send("sensor/mast", bad)
    farm.wait(hours=1)
    assert word in north(farm)["reason"]
    assert farm.valves["north"].open_min == approx(10)
    farm.send("sensor/mast", good)
    farm.wait(hours=2)
    assert farm.valves["north"].open_min == approx(60)


def test_a_watering_held_all_day_is_recorded_as_skipped_with_its_reason(make_farm):
    farm = make_farm(extra='[[sensor]]\nid = "mast"\nkind = "temperature"\nstale_h = 30')
    farm.send("sensor/mast", -3)
    farm.plan("north", 6)
    farm.wait(hours=21)
    (skip,) = farm.rows("select asked_mm, outcome from runs")
    assert skip["asked_mm"] == 6
    assert "frost" in skip["outcome"]


def test_skipping_twice_by_a_double_tap_skips_one_watering(farm):
    farm.plan("north", 2, june(3))
    farm.plan("north", 3, june(8))
    farm.settle()
    farm.set("field/north/skip", "PRESS")
    farm.set("field/north/skip", "PRESS")
    farm.wait(days=9)
    assert farm.recorded_mm() == approx(3)
    reasons = [str(each.reason) for each in farm.controller.view().fields[0].history]
    assert reasons == ["Dry.", "2 mm was planned. It was left out. Skipped by hand."]


def test_the_next_watering_can_be_moved_and_resized(farm):
    farm.plan("north", 2, june(3))
    farm.settle()
    assert farm.set("field/north/next_date", "2027-06-05")["ok"]
    assert farm.set("field/north/next_depth_mm", 4)["ok"]
    assert not farm.set("field/north/next_date", "yesterday")["ok"]
    farm.restart()
    farm.wait(days=6)
    assert [(time.day, is_open) for time, is_open in farm.valves["north"].moves] == [
        (5, True),
        (5, False),
    ]
    assert farm.recorded_mm() == approx(4)


def test_hand_watering_counts_against_the_quota_once_however_often_it_is_sent(farm):
    farm.wait(days=2)
    for text in ("12 yesterday", "12 2027-06-02", "5"):
        assert farm.set("field/north/hand_mm", text)["ok"]
    assert north(farm)["used_mm"] == 17
    assert not farm.set("field/north/hand_mm", "5 tomorrow")["ok"]


def test_a_flood_of_commands_is_refused_but_a_stop_gets_through(farm):
    replies = [farm.set("field/north/rain_mm", "x") for _ in range(301)]
    assert "Too many" in replies[-1]["message"]
    assert len(farm.rows("select * from settings")) == 300
    assert farm.set("stop")["ok"]


def test_a_field_whose_name_means_something_in_a_topic_stays_one_level(make_farm):
    farm = make_farm("a/+#")
    farm.broker.publish("mirab/farm/field/a%2F%2B%23/run_min/set", "10")
    farm.wait(hours=1)
    assert farm.state("field/a%2F%2B%23/state")["used_mm"] == 1


@pytest.mark.parametrize(("command", "value"), [("stop", ""), ("mode", "advise")])
def test_a_plan_that_waits_behind_a_manual_run_obeys_commands_too(farm, command, value):
    farm.water("north", minutes=10)
    farm.plan("north", 6)
    farm.wait(minutes=5)
    farm.set(f"field/north/{command}", value)
    farm.wait(hours=5)
    assert farm.valves["north"].open_min <= 10


def test_a_stop_while_the_plan_is_being_made_keeps_its_water_off_past_midnight(make_farm):
    farm = make_farm(start=START.replace(hour=23, minute=50))
    farm.plans["north"] = {june(1): 6, june(2): 6}
    farm.controller.replan()
    farm.controller.commands.execute(("field", "north", "stop"), "")
    farm.wait(hours=11)
    assert not farm.valves["north"].moves
    assert north(farm)["next_start"] == "2027-06-02T11:50:00+00:00"
    farm.wait(hours=3)
    assert farm.valves["north"].open_min == approx(60)


def test_a_switch_that_goes_off_does_not_resume(farm):
    farm.set("stop")
    assert not farm.set("resume", "OFF")["ok"]
    assert farm.state("state")["stopped"]


def test_changes_that_come_faster_than_the_solver_do_not_keep_the_water_off(farm):
    jobs = []
    farm.solver.submit = lambda key, job, done, failed: jobs.append(lambda: done(job()))
    farm.plan("north", 2)
    for quota_mm in range(100, 110):
        farm.set("field/north/quota_mm", quota_mm)
        farm.set("field/north/quota_mm", quota_mm + 0.5)
        jobs.pop()()
        farm.wait(seconds=30)
    assert farm.valves["north"].is_open


def with_site(farm, **keys):
    farm.site_file.write_text(site_text(**keys))
    farm.site = read_site(farm.site_file)
    farm.restart()


def test_last_seasons_used_mm_is_not_charged_to_the_next(make_farm):
    farm = make_farm(planted=date(2026, 6, 1), used_mm=180)
    assert north(farm)["used_mm"] == 180
    with_site(farm, used_mm=180)
    farm.restart()
    assert north(farm)["used_mm"] == 0


def test_correcting_the_planting_date_frees_none_of_the_quota(farm):
    farm.water("north", minutes=30)
    farm.wait(days=3)
    with_site(farm, planted=june(3))
    assert north(farm)["used_mm"] == 3
