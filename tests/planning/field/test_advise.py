import pickle
import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import pytest

from mirab.domain.plan import Advice
from mirab.domain.season import FieldFacts
from mirab.planning.field import search as module
from mirab.planning.field.planner import advise
from mirab.planning.weather.record import WeatherFacts, make_record
from mirab.storage.ledger import decode, encode
from tests.planning.field.sample_field import (
    QUICK,
    SEASON_DAYS,
    advice_on,
    days_of,
    depths_mm,
    facts,
    field,
    on,
    site_of,
    weather,
)


def test_a_dry_field_is_watered_today_and_told_why():
    advice = advice_on(20, facts(depletions_mm={20: 100}), effort=0.5)
    assert depths_mm(advice)[20] >= 10
    assert "the soil lacks 100 mm and the crop is going short" in str(advice.reason)
    assert [day.date for day in advice.days] == [on(day) for day in range(SEASON_DAYS)]


def test_advice_can_be_sent_from_the_solver_and_stored():
    advice = advice_on(20, facts())
    assert pickle.loads(pickle.dumps(advice)) == advice
    assert decode(encode(advice), Advice) == advice


def test_the_daemon_can_import_advice_and_fall_back_without_numba():
    script = (
        "import sys; from tests.planning.field.sample_field import *;"
        "from mirab.planning.field.fallback import depletion_rule; site = site_of();"
        "assert depletion_rule(site, site.fields[0], on(30), facts(), weather(), None)[0] > 0;"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_quota_counts_water_used_before_recorded_and_owed():
    known = facts({12: 40, 20: 15}, used_before_mm=25, owed_mm=20, quota_mm=160)
    advice = advice_on(20, known)
    assert 50 < sum(depths_mm(advice).values()) <= 60
    assert advice.chosen.water_mm == pytest.approx(100 + sum(depths_mm(advice).values()))


def test_a_quota_overrun_by_hand_plans_nothing_more():
    advice = advice_on(30, facts({12: 120}, quota_mm=100))
    assert advice.chosen.irrigations == ()
    assert "120 mm of the 100 mm quota is used" in str(advice.reason)


@pytest.mark.parametrize(("given_mm", "owed_mm"), [(30, 0), (5, 25)])
def test_water_given_or_owed_today_is_not_asked_for_again(given_mm, owed_mm):
    dry = facts(depletions_mm={20: 120})
    first = advice_on(20, dry, effort=0.5)
    assert 20 in depths_mm(first)
    known = facts({20: given_mm}, {20: 120}, owed_mm=owed_mm, previous=first.chosen.irrigations)
    again = advice_on(20, known)
    assert 20 not in depths_mm(again)
    assert again.days[20].irrigation_mm == 30


def test_a_short_test_of_the_valve_does_not_put_off_the_watering():
    known = facts({20: 0.5}, {20: 120}, waterings=())
    assert 20 in depths_mm(advice_on(20, known, effort=0.5))


def test_max_events_is_for_the_whole_season():
    site = site_of(field(irrigation={"max_events": 4}))
    assert len(depths_mm(advice_on(30, facts({12: 20, 18: 20, 24: 20}), site=site))) == 1


def test_pinned_days_and_canal_turns_are_kept():
    turns_mm = {on(day): 0 for day in range(20, 40)} | {on(25): 30}
    known = facts(depletions_mm={20: 90}, pinned_mm={on(22): 7.0}, turns_mm=turns_mm)
    early = {day: mm for day, mm in depths_mm(advice_on(20, known)).items() if day < 40}
    assert early.keys() == {22, 25}
    assert early[22] == 7
    assert early[25] <= 30


def test_the_plan_in_force_is_kept_when_nothing_has_changed():
    known = facts(quota_mm=200)
    first = advice_on(15, known, effort=0.5)
    again = advise(
        site_of(),
        on(15),
        {"north": replace(known, previous=first.chosen.irrigations)},
        weather(),
        seed=7,
        effort=QUICK,
    )
    assert again["north"].chosen.irrigations == first.chosen.irrigations


def test_the_likely_yield_spans_dry_and_wet_years():
    days = {
        on(day).replace(year=2027 - back): {"et0_mm": 4, "rain_mm": 1 + back * 0.7}
        for back in range(1, 6)
        for day in range(SEASON_DAYS)
    }
    weather_facts = WeatherFacts(file=make_record(days, site_of()))
    advice = advice_on(0, facts(quota_mm=0), weather_facts)
    low, high = advice.likely_yield
    assert low < advice.chosen.relative_yield < high
    assert high - low > 0.2


def test_a_five_day_gap_stays_five_days_however_often_it_is_planned():
    site = site_of(field(irrigation={"min_interval_days": 5}))
    known = facts({31: 10}, {31: 80})
    for day in range(31, 36):
        for _ in range(3):
            advice = advice_on(day, known, site=site, effort=0.01)
            assert all(b - a >= 5 for a, b in pairwise([31, *depths_mm(advice)]))
    wet = advice_on(35, facts({31: 10}, {31: 30}), site=site)
    assert wet.depletion_mm == pytest.approx(30 - 10 + 4 * 5, abs=0.5)


def test_forecast_rain_that_never_fell_is_not_credited():
    forecast = days_of({20: 15})
    next_day = advice_on(21, facts({19: 30}, {20: 20}), weather(days=21, forecast=forecast))
    assert next_day.depletion_mm == pytest.approx(25, abs=0.1)


def test_night_rain_is_credited_once():
    known = facts({21: 4}, {21: 12})
    before_dawn = advice_on(21, known, weather(days=21, gauge_mm={on(21): 8}))
    next_day = advice_on(22, known, weather({21: 8}, days=22, gauge_mm={on(21): 8}))
    assert before_dawn.days[21].rain_mm == 8
    assert before_dawn.days[21].depletion_mm == pytest.approx(12 - 8 - 4 + 5, abs=0.25)
    assert next_day.depletion_mm == pytest.approx(12 - 8 - 4 + 5, abs=0.25)


def test_a_forecast_downpour_puts_off_a_watering_that_was_due():
    known = facts(depletions_mm={20: 78})
    dry = advice_on(20, known, weather(days=20, forecast=days_of({20: 0, 21: 0.1})), effort=0.5)
    known = replace(known, previous=dry.chosen.irrigations)
    wet = advice_on(20, known, weather(days=20, forecast=days_of({20: 44.1, 21: 0.1})), effort=0.5)
    assert 20 in depths_mm(dry)
    assert 20 not in depths_mm(wet)
    assert str(wet.reason) == "No watering today: 44 mm of rain is forecast for today."


@pytest.mark.parametrize(("skip_rain_mm", "waters"), [(4, False), (15, True)])
def test_the_farmer_sets_how_much_rain_skips_a_day(skip_rain_mm, waters):
    site = site_of(field(irrigation={"skip_rain_mm": skip_rain_mm}))
    weather_facts = weather(days=20, forecast=days_of({20: 5}))
    advice = advice_on(20, facts(depletions_mm={20: 120}), weather_facts, site, effort=0.5)
    assert (20 in depths_mm(advice)) == waters


def test_days_without_weather_are_estimated_until_the_truth_comes():
    known = facts(depletions_mm={21: 0})
    no_weather = advice_on(26, known, weather({20: 60}, days=21))
    assert no_weather.depletion_mm == pytest.approx(25, abs=0.5)
    assert [day.estimated for day in no_weather.days[20:26]] == [False] + [True] * 5
    assert "Days with no weather record: 5" in str(no_weather.doubts[0].message)

    corrected = advice_on(26, known, weather({20: 60, 23: 7}))
    assert corrected.depletion_mm == pytest.approx(18, abs=0.5)
    assert corrected.doubts == ()


def test_rain_that_the_farmer_entered_replaces_the_weathers():
    known = facts({19: 30}, {20: 40}, rain_mm={on(21): 6})
    assert advice_on(23, known, weather({21: 30})).depletion_mm == pytest.approx(49, abs=0.5)


def test_a_season_runs_across_new_year_and_a_leap_day_and_then_idles():
    planted = date(2027, 12, 15)
    site = site_of(field(planted=planted), weather={"normals": {"et0_mm_day": [4] * 12}})

    def advice_for(day):
        known = {"north": FieldFacts(planted)}
        return advise(site, day, known, WeatherFacts(), effort=0.01)["north"]

    assert advice_for(planted - timedelta(1)).phase == "before_planting"
    assert advice_for(date(2028, 2, 29)).days[76].date == date(2028, 2, 29)
    assert advice_for(date(2028, 3, 13)).phase == "growing"
    for day in date(2028, 3, 14), date(2028, 12, 15):
        over = advice_for(day)
        assert (over.phase, over.chosen.irrigations) == ("harvested", ())
        assert "ended on 13 Mar 2028, so the field is idle" in str(over.reason)


def test_one_fields_failure_leaves_the_others_their_advice(monkeypatch, caplog):
    estimate_state = module.estimate_state
    monkeypatch.setattr(
        module,
        "estimate_state",
        lambda context: estimate_state(context if context.field.id == "b" else None),
    )
    site = site_of(field("a"), field("b"))
    advice = advise(site, on(20), {"a": facts(), "b": facts()}, weather(), effort=0.01)
    assert list(advice) == ["b"]
    assert "Field a could not be planned" in caplog.text


@pytest.mark.parametrize("model", ["fao56", "canopy", "layered"])
@pytest.mark.parametrize("depletion_mm", [20, 42, 70, 90, 120])
@pytest.mark.parametrize("quota_mm", [40, None])
def test_the_reason_speaks_of_a_short_crop_only_if_the_soil_shows_it(model, depletion_mm, quota_mm):
    """Fault 62: a field at 72 % soil water, which lacks 42 mm here, was said to go short."""
    known = facts(depletions_mm={20: depletion_mm}, quota_mm=quota_mm)
    advice = advice_on(20, known, weather(days=20), site_of(field(model=model)))
    reason = str(advice.reason)
    if advice.depletion_mm > advice.days[20].stress_mm:
        assert "holds enough" not in reason
    else:
        assert "short" not in reason
        assert "dry" not in reason
    assert all(later - day > 1 for day, later in pairwise(depths_mm(advice)))
