"""What holds for every soil model."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mirab.optimizers.crop import (
    Crop,
    Layer,
    Planting,
    Soil,
    initial_state,
    root_zone,
    simulate,
    with_depletion,
)
from tests.optimizers.crop.fields import LOAM, MODELS, beans, showery, steady

pytestmark = pytest.mark.parametrize("model", MODELS)


@st.composite
def crops_and_soils(draw):
    def number(low, high):
        return draw(st.floats(low, high, allow_subnormal=False))

    stages = tuple(draw(st.integers(1, 15)) for _ in range(4))
    kcb = number(0, 1.5), number(0, 1.5), number(0, 1.5)
    roots = tuple(sorted([number(0.05, 2), number(0.05, 2)]))
    crop = Crop(stages, kcb, roots, (0, 0.3, 2, 0.2), depletion_fraction=number(0.05, 0.95))
    bottoms = sorted(draw(st.sets(st.integers(2, 200), min_size=1, max_size=5)))
    layers = tuple(Layer(cm, number(0.21, 0.5), number(0, 0.2), number(0, 0.6)) for cm in bottoms)
    return crop, Soil(layers, number(2, 30), number(0, 30), number(30, 100), number(0, 3))


@settings(max_examples=40)
@given(crops_and_soils(), st.dictionaries(st.integers(0, 59), st.floats(0, 300)), st.integers(0, 9))
def test_every_millimetre_is_accounted_for(model, crop_and_soil, irrigation_mm, seed):
    field = Planting(*crop_and_soil, model, efficiency=0.8, wetted_fraction=0.4)
    season = simulate(field, showery(seed), irrigation_mm)
    stored_mm = sum(initial_state(field).water_mm)
    for day in season.days:
        losses = day.runoff_mm, day.irrigation_loss_mm, day.evaporation_mm, day.drainage_mm
        assert min(*losses, *day.uptake_mm) >= 0
        assert sum(day.uptake_mm) == pytest.approx(day.transpiration_mm, abs=1e-4)
        stored_mm += day.rain_mm + day.irrigation_mm + day.rise_mm
        stored_mm -= sum(losses) + day.transpiration_mm
        assert day.storage_mm == pytest.approx(stored_mm, abs=0.01)
    assert 0 <= season.relative_yield <= 1


def test_150_mm_on_a_full_soil_goes_to_named_places(model):
    (day,) = simulate(beans(model, efficiency=0.8), steady(0, days=1), {0: 150}).days
    assert (day.irrigation_loss_mm, day.drainage_mm) == pytest.approx((30, 120))


def test_rain_runs_off_by_the_curve_number(model):
    # TR-55, table 2-1: 3 inches of rain on curve number 80 gives 1.25 inches.
    field = replace(beans(model), soil=replace(LOAM, curve_number=80))
    (day,) = simulate(field, steady(0, 1, {0: 3 * 25.4})).days
    assert day.runoff_mm == pytest.approx(1.25 * 25.4, abs=0.01)


def test_a_day_or_a_stage_without_demand_counts_as_no_loss(model):
    weather = steady(5)
    weather.reference_mm[[3, *range(25, 50)]] = 0
    field = beans(model, yield_basis="transpiration")
    watered = simulate(field, weather, dict.fromkeys(range(60), 25))
    assert watered.relative_yield == pytest.approx(1, abs=1e-3)
    assert simulate(field, steady(0)).relative_yield == 1


def test_a_season_taken_a_day_at_a_time_is_the_same(model):
    field, weather, irrigation_mm = beans(model), showery(1), {20: 30.0, 40: 20.0}
    season = simulate(field, weather, until=0)
    for day in range(60):
        season = simulate(field, weather, irrigation_mm, start=season.state, until=day + 1)
    whole = simulate(field, weather, irrigation_mm)
    assert season.state.water_mm == pytest.approx(whole.state.water_mm)
    assert season.relative_yield == pytest.approx(whole.relative_yield)


def test_a_stated_depletion_is_what_the_root_zone_then_shows(model):
    field = beans(model)
    state = with_depletion(field, simulate(field, showery(2), until=18).state, 33)
    assert root_zone(field, state).depletion_mm == pytest.approx(33)


def test_a_gap_in_the_weather_is_refused(model):
    with pytest.raises(ValueError, match="ET and rain"):
        simulate(beans(model), steady(5, rain_mm={7: np.nan}))
