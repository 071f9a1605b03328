"""Plans for a season whose weather is not known."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from mirab.optimizers.crop import (
    History,
    Limits,
    Planting,
    Variation,
    Weather,
    initial_state,
    plan,
    root_zone,
    simulate,
    with_depletion,
)
from mirab.optimizers.crop.models.variation import varied
from tests.optimizers.crop.fields import BEANS, LOAM, beans, showery, steady

YEARS = [showery(seed) for seed in range(12)]
DRY_YEARS = [steady(5), steady(6), steady(7)]


def followed(field, weather, limits):
    """Return the waterings of a farmer who plans anew each morning and knows only the past."""
    given, previous, first = {}, None, initial_state(field)
    for day in range(60):
        past = np.arange(60) < day
        years = [
            Weather(
                np.where(past, weather.reference_mm, year.reference_mm),
                np.where(past, weather.rain_mm, year.rain_mm),
            )
            for year in YEARS[:6]
        ]
        left_mm = limits.quota_mm and limits.quota_mm - sum(given.values())
        today = replace(limits, quota_mm=left_mm, last_irrigation_day=max(given, default=None))
        start = simulate(field, weather, given, until=day).state
        plans = plan(
            field, years, today, start=start, previous=previous, history=History(first, given)
        )
        previous = plans.chosen.irrigation_mm
        given |= {day: previous[day]} if day in previous else {}
    return given


@pytest.mark.parametrize("quota_mm", [120, 200, None])
@pytest.mark.parametrize("model", ["canopy", "fao56"])
def test_waterings_are_few_and_full_and_never_on_two_days_running(model, quota_mm):
    given = followed(beans(model, efficiency=0.85), steady(6), Limits(quota_mm))
    assert min(later - day for day, later in pairwise(given)) > 1
    assert sum(given.values()) / len(given) > 30
    assert quota_mm is None or quota_mm - 10 < sum(given.values()) <= quota_mm + 1e-6


def test_a_known_season_is_not_watered_on_two_days_running_either():
    depths_mm = plan(beans(), [steady(7)], Limits(200), population=32).chosen.irrigation_mm
    assert min(later - day for day, later in pairwise(depths_mm)) > 1


def test_a_drip_line_that_gives_one_days_need_runs_daily():
    limits = Limits(least_mm=(3,) * 4, most_mm=(7,) * 4)
    assert {30, 31, 32, 33} <= plan(beans(), DRY_YEARS, limits).chosen.irrigation_mm.keys()


def test_a_wet_season_uses_less_of_the_quota_than_a_dry_one():
    wet = steady(5, rain_mm=dict.fromkeys(range(3, 60, 5), 22))
    used_mm = [sum(followed(beans(), x, Limits(200)).values()) for x in (wet, steady(6))]
    assert used_mm[0] < used_mm[1] / 2


def test_the_front_tells_what_a_plan_for_another_quota_would_yield():
    front = plan(beans(), YEARS, Limits(120)).front
    assert front[0].water_mm == 0
    assert front[-1].water_mm > 200
    for less, more in pairwise(front):
        assert 0 < more.water_mm - less.water_mm < 60
        assert more.relative_yield > less.relative_yield
    for promised in front:
        made = plan(beans(), YEARS, Limits(promised.water_mm)).chosen
        assert made.relative_yield == pytest.approx(promised.relative_yield, abs=0.02)


def test_the_likely_range_has_the_doubt_about_crop_and_soil_even_if_the_weather_is_sure():
    plans = plan(beans(), [steady(6)], Limits(80), weather_is_known=False)
    low, high = plans.likely_yield
    stated = simulate(beans(), steady(6), plans.chosen.irrigation_mm).relative_yield
    assert low + 0.03 < stated < high - 0.03


def test_probes_that_show_shallow_roots_narrow_the_range_towards_the_true_yield():
    field, drought = Planting(BEANS, replace(LOAM, goes_deeper=True)), steady(7)
    truth = simulate(varied(field, Variation(roots=0.75)), drought)
    probed_mm = {day.state.day: day.root_zone.depletion_mm for day in truth.days[:55]}
    start, history = simulate(field, drought, until=55).state, History(initial_state(field), {})
    blind, probed = (
        plan(field, [drought] * 2, Limits(0), start=start, history=each)
        for each in (history, replace(history, probed_mm=probed_mm))
    )
    errors = [abs(x.chosen.relative_yield - truth.relative_yield) for x in (blind, probed)]
    assert errors[1] < errors[0]
    assert np.ptp(probed.likely_yield) < np.ptp(blind.likely_yield)


def test_a_field_on_a_canal_takes_a_turn_that_comes_before_it_is_dry():
    limits = Limits(400, daily_mm=0, caps_mm={18: 30, 34: 45})
    depths_mm = plan(beans(), DRY_YEARS, limits).chosen.irrigation_mm
    assert depths_mm == pytest.approx({18: 30, 34: 45}, abs=2)


def test_a_parched_field_is_watered_today_unless_a_storm_is_forecast():
    field = beans()
    state = simulate(field, steady(1), until=28).state
    start = with_depletion(field, state, 0.8 * root_zone(field, state).capacity_mm)
    stormy = [steady(mm, rain_mm={29: 70}) for mm in (5, 6, 7)]
    assert 28 in plan(field, DRY_YEARS, Limits(200), start=start).chosen.irrigation_mm
    assert 28 not in plan(field, stormy, Limits(200), start=start).chosen.irrigation_mm


def test_the_next_date_stands_until_the_weather_gives_a_reason():
    first = plan(beans(), DRY_YEARS, Limits(90)).chosen.irrigation_mm
    for seed in range(1, 5):
        again = plan(beans(), DRY_YEARS, Limits(90), previous=first, seed=seed).chosen
        assert min(again.irrigation_mm) == min(first)
    stormy = [steady(mm, rain_mm={min(first) - 1: 90}) for mm in (5, 6, 7)]
    assert min(plan(beans(), stormy, Limits(90), previous=first).chosen.irrigation_mm) > min(first)


def test_equal_seeds_give_equal_plans():
    one, two = (replace(plan(beans(), YEARS, Limits(90), seed=3), search_s=0) for _ in range(2))
    assert one == two


def test_roots_go_below_the_last_layer_only_if_the_soil_goes_on():
    def deepest_cm(soil):
        field = varied(Planting(BEANS, soil), Variation(roots=2))
        return simulate(field, steady(1)).days[-1].root_zone.depth_cm

    assert deepest_cm(LOAM) == pytest.approx(90)
    assert deepest_cm(replace(LOAM, goes_deeper=True)) == pytest.approx(180)
