"""What the lasting effects of water stress change."""

from dataclasses import replace
from itertools import pairwise

import pytest

from mirab.optimizers.crop import Planting, initial_state, root_zone, simulate, with_depletion
from tests.optimizers.crop.fields import BEANS, LOAM, beans, grown_crop, steady


def daily(first_day):
    return dict.fromkeys(range(first_day, 60), 25.0)


def dry_start(field):
    return with_depletion(field, initial_state(field), 1000)


def test_a_crop_watered_every_day_transpires_by_its_kcb_and_yields_in_full():
    season = simulate(beans(), steady(5), daily(0))
    assert season.days[30].transpiration_mm == pytest.approx(1.1 * 5)
    assert season.relative_yield == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("model", "recovers"), [("fao56", True), ("canopy", False)])
def test_early_water_stress_leaves_a_small_crop_that_needs_less(model, recovers):
    field = beans(model)
    day = simulate(field, steady(8), daily(34), start=dry_start(field)).days[45]
    assert (day.transpiration_mm > 0.9 * 1.1 * 8) == recovers


def test_a_day_at_half_transpiration_costs_a_quarter_of_a_day_with_none():
    """By hand: with p = 0.5, Ks is 0.5 when three quarters of TAW are gone."""
    field = Planting(grown_crop(1.0, 0.9), LOAM, "canopy")
    taw_mm = root_zone(field, initial_state(field)).capacity_mm

    def loss(dryness):
        start = with_depletion(field, initial_state(field), dryness * taw_mm)
        return simulate(field, steady(5), start=start, until=1).state.unfilled

    assert loss(0.5) == pytest.approx(0, abs=1e-6)
    assert loss(0.75) == pytest.approx(loss(1) / 4, rel=1e-3)
    assert loss(1) > 0


@pytest.mark.parametrize("model", ["canopy", "fao56"])
def test_the_yield_falls_smoothly_to_a_crop_that_gets_no_water(model):
    field = beans(model)
    yields = [
        simulate(field, steady(12), dict.fromkeys(range(5, 55, 7), depth_mm)).relative_yield
        for depth_mm in range(61)
    ]
    assert yields[0] > 0
    assert all(0 <= more - less < 0.04 for less, more in pairwise(yields))


@pytest.mark.parametrize("dose_mm", [10, 20, 40])
def test_a_dose_on_a_dry_soil_relieves_the_crop_only_in_proportion(dose_mm):
    """By hand: the loam holds 132 mm, so Ks is the dose over the 66 mm that are not RAW."""
    field = Planting(grown_crop(1.0, 0.9), LOAM, "canopy")
    (day,) = simulate(field, steady(5), {0: dose_mm}, start=dry_start(field), until=1).days
    assert day.transpiration_mm == pytest.approx(5 * dose_mm / 66)


def test_a_mild_shortage_in_mid_season_pays_only_for_a_crop_with_a_deficit_gain():
    def harvest(gain, interval_days):
        field = Planting(replace(BEANS, deficit_gain=gain), LOAM)
        depths_mm = dict.fromkeys(range(25), 25) | dict.fromkeys(range(25, 60, interval_days), 99)
        return simulate(field, steady(5), depths_mm).relative_yield

    assert harvest(0.2, interval_days=10) > harvest(0.2, interval_days=1) + 0.01
    assert harvest(0, interval_days=10) <= harvest(0, interval_days=1)


def test_a_crop_given_up_for_dead_still_asks_for_water():
    field = beans()
    start = replace(initial_state(field), stunted=9.0)
    assert simulate(field, steady(5), daily(0), start=start).days[30].transpiration_mm > 1
