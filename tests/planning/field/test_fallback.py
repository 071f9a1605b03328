from dataclasses import replace

import pytest

from mirab.planning.field.fallback import depletion_rule
from tests.planning.field.sample_field import advice_on, days_of, facts, field, on, site_of, weather


def rule(day, known, weather_facts=None, last=None, **keys):
    site = site_of(field(**keys))
    depth_mm, why = depletion_rule(
        site, site.fields[0], on(day), known, weather_facts or weather(), last
    )
    return depth_mm, str(why)


def test_the_soil_is_refilled_as_the_crop_is_about_to_go_short():
    deep = {"depth_mm": [10, 120], "efficiency": 0.8}
    assert rule(20, facts(depletions_mm={20: 60}), irrigation=deep)[0] == 0
    assert rule(20, facts(depletions_mm={20: 72}), irrigation=deep)[0] == 72 / 0.8


def test_it_carries_on_from_the_last_advice():
    last = replace(advice_on(20, facts(), effort=0.01), depletion_mm=50)
    assert rule(23, facts(), last=last)[0] == 0
    assert rule(25, facts(), last=last)[0] == 50
    assert rule(25, facts({22: 30}), last=last)[0] == 0


@pytest.mark.parametrize(
    ("known", "irrigation", "depth_mm"),
    [
        (facts({5: 70}, {20: 90}, quota_mm=100), {}, 30),
        (facts({5: 95}, {20: 90}, quota_mm=100), {}, 0),
        (facts({20: 20}, {20: 90}), {}, 0),
        (facts({17: 20}, {20: 90}), {"min_interval_days": 5}, 0),
        (facts({5: 20}, {20: 90}), {"max_events": 1}, 0),
        (facts({}, {20: 90}, pinned_mm={on(20): 0}), {}, 0),
        (facts({}, {20: 0}, pinned_mm={on(20): 12}), {}, 12),
    ],
)
def test_it_keeps_the_fields_limits(known, irrigation, depth_mm):
    assert rule(20, known, irrigation=irrigation)[0] == depth_mm


def test_night_rain_shortens_the_morning_run():
    shallow = field()["crop"] | {"depletion_fraction": 0.1}
    weather_facts = weather(days=20, gauge_mm={on(20): 8})
    known = facts(depletions_mm={20: 12})
    assert rule(20, known, weather_facts, crop=shallow, irrigation={"depth_mm": [2, 50]})[0] == 4


def test_it_waits_for_a_forecast_downpour_and_says_so():
    weather_facts = weather(days=20, forecast=days_of({20: 44.1, 21: 0.1}))
    assert rule(20, facts(depletions_mm={20: 80}), weather_facts) == (
        0,
        "No watering today: 44 mm of rain is forecast for today.",
    )


def test_it_gives_nothing_on_an_unknown_past_or_out_of_season():
    assert rule(80, facts(known_from=40))[0] == 0
    assert rule(80, facts(known_from=40, used_before_mm=0, depletions_mm={40: 0}))[0] == 50
    assert rule(-1, facts())[0] == rule(90, facts())[0] == 0
