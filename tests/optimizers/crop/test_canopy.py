"""What the lasting effects of water stress change."""

from dataclasses import replace

import pytest

from mirab.optimizers.crop import Planting, initial_state, simulate, with_depletion
from tests.optimizers.crop.fields import LOAM, beans, grown_crop, steady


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


def test_unbroken_water_stress_kills_the_leaves_in_36_days_and_a_watering_stops_the_count():
    crop = replace(grown_crop(1.0, 0.9), stage_days=(1, 1, 60, 1))
    field = Planting(crop, LOAM, "canopy")
    days = simulate(field, steady(8), start=dry_start(field)).days
    assert days[33].state.canopy > 0 == days[36].state.canopy
    relieved = simulate(field, steady(8), {18: 25}, start=dry_start(field)).days
    assert relieved[36].state.canopy > 0.6


def test_a_crop_given_up_for_dead_still_asks_for_water():
    field = beans()
    start = replace(initial_state(field), canopy=0.0)
    assert simulate(field, steady(5), daily(0), start=start).days[30].transpiration_mm > 1
