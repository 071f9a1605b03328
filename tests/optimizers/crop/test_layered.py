"""The paper's balance and Jensen's yield, against hand calculations."""

from dataclasses import replace

import pytest

from mirab.optimizers.crop import Layer, Planting, Soil, simulate
from tests.optimizers.crop.fields import beans, grown_crop, steady

# They hold 30 and 90 mm when full, and 10 and 30 at wilting point.
HALF_DRY = Soil((Layer(10, 0.3, 0.1, 0.2), Layer(40, 0.3, 0.1, 0.15)))
FIELD = Planting(grown_crop(1.0, 0.25), HALF_DRY, "layered")


def test_a_dry_day_by_hand():
    # E = 0.2 × 5 = 1. A = 9 + 15/2 = 16.5 of C = 20 + 60/2 = 50, so T = 5 × 16.5 / 25 = 3.3.
    (day,) = simulate(FIELD, steady(5, days=1)).days
    assert (day.evaporation_mm, day.transpiration_mm) == pytest.approx((1, 3.3))
    assert day.uptake_mm == pytest.approx((1.8, 1.5))
    assert day.state.water_mm == pytest.approx((17.2, 43.5))


def test_after_a_watering_the_crop_transpires_at_least_that_much():
    # A = 6.75 + 7.5, which alone would give T = 8 × 14.25 / 25 = 4.56.
    field = replace(FIELD, crop=grown_crop(1.6, 0.25))
    dry_top = replace(HALF_DRY, layers=(Layer(10, 0.3, 0.1, 0.1), HALF_DRY.layers[1]))
    (day,) = simulate(replace(field, soil=dry_top), steady(5, days=1), {0: 7}).days
    assert day.transpiration_mm == pytest.approx(7)


def test_evaporation_falls_with_the_root_of_the_days_since_the_top_was_full():
    days = simulate(FIELD, steady(5, 5, {1: 2, 3: 40})).days
    expected_mm = [1, 2**-0.5, 3**-0.5, 1, 2**-0.5]
    assert [day.evaporation_mm for day in days] == pytest.approx(expected_mm, rel=1e-5)


def test_the_top_layer_dries_to_half_its_wilting_point_and_no_further():
    bare = replace(FIELD, crop=grown_crop(0.0, 0.25))
    assert simulate(bare, steady(9, days=40)).state.water_mm == pytest.approx((5, 45))


def test_water_fills_each_layer_in_turn_and_groundwater_enters_the_last():
    field = replace(FIELD, soil=replace(HALF_DRY, groundwater_rise_mm_day=2), efficiency=0.5)
    first, second = simulate(field, steady(0, 2, {1: 50}), {0: 30}).days
    assert first.state.water_mm == pytest.approx((30, 52))
    assert (*second.state.water_mm, second.drainage_mm) == pytest.approx((30, 90, 14))


@pytest.mark.parametrize("basis", ["evapotranspiration", "transpiration", None])
def test_the_yield_is_jensens_product_on_either_basis(basis):
    field = beans("layered", yield_basis=basis)
    season = simulate(field, steady(5), {15: 30, 30: 30, 45: 30})
    kcb_sums = [1.5, 15 * 0.15 + 0.95 * 7, 25 * 1.1, 10 * 1.1 - 0.7 * 4.5]
    expected, first = 1.0, 0
    for length, kcb, index in zip(field.crop.stage_days, kcb_sums, field.crop.jensen, strict=True):
        days, first = season.days[first : first + length], first + length
        transpired_mm = sum(day.transpiration_mm for day in days)
        used_mm = transpired_mm + sum(day.evaporation_mm for day in days)
        share = transpired_mm / (5 * kcb) if basis == "transpiration" else used_mm / (6 * length)
        expected *= share**index
    assert 0.3 < season.relative_yield < 0.95
    assert season.relative_yield == pytest.approx(expected, rel=1e-5)


def test_a_crop_that_wilts_once_yields_nothing():
    season = simulate(FIELD, steady(8, days=40), {30: 100})
    assert season.days[-1].transpiration_mm > 0
    assert season.relative_yield == 0
    assert simulate(FIELD, steady(8, days=40), start=season.state.unharmed()).relative_yield == 1
