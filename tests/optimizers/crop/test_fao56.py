"""The dual crop coefficient balance, against the book's examples and against pyfao56."""

from dataclasses import replace

import numpy as np
import pytest

from mirab.optimizers.crop import (
    Layer,
    Planting,
    Soil,
    Weather,
    initial_state,
    simulate,
    with_depletion,
)
from tests.optimizers.crop import greeley
from tests.optimizers.crop.fields import beans, grown_crop, steady


def wet_surface(field):
    return replace(initial_state(field), surface_depletion_mm=0.0)


def test_example_31_bare_loam_dries():
    loam = Soil((Layer(100, 0.25, 0.10),), evaporation_depth_cm=10, readily_evaporable_mm=9)
    field = Planting(grown_crop(0.15, 1.0), loam, "fao56")
    days = simulate(field, steady(4.5, days=10), start=wet_surface(field)).days
    book_mm = [4.73, 9.45, 13.98, 16.57, 18.04, 18.88, 19.36, 19.64, 19.79, 19.88]
    assert [day.state.surface_depletion_mm for day in days] == pytest.approx(book_mm, abs=0.011)


@pytest.mark.parametrize(("wetted", "ke"), [(1.0, 0.40), (0.3, 0.39)])
def test_examples_32_and_33_cotton_sprinkled_and_furrowed(wetted, ke):
    field = Planting(grown_crop(0.9, 1.0), beans().soil, "fao56", wetted_fraction=wetted)
    weather = Weather(np.array([7.0]), np.zeros(1), np.array([3.0]), np.array([20.0]))
    (day,) = simulate(field, weather, {0: 30}, start=wet_surface(field)).days
    assert day.evaporation_mm / 7 == pytest.approx(ke, abs=0.005)


def test_example_37_tomatoes_go_short():
    field = Planting(grown_crop(1.2, 0.8, 0.4), Soil((Layer(80, 0.32, 0.12),)), "fao56")
    start = with_depletion(field, initial_state(field), 55)
    days = simulate(field, steady(5, days=10), start=start).days
    ks = [1, 1, 0.97, 0.91, 0.85, 0.80, 0.75, 0.70, 0.66, 0.62]
    depletion_mm = [61.0, 67.0, 72.8, 78.3, 83.4, 88.2, 92.6, 96.9, 100.8, 104.5]
    assert [day.transpiration_mm / 6 for day in days] == pytest.approx(ks, abs=0.006)
    assert [day.root_zone.depletion_mm for day in days] == pytest.approx(depletion_mm, abs=0.06)


def test_a_storm_drains_the_same_day_and_the_sand_dries_from_the_next():
    field = Planting(grown_crop(0.5, 0.5), Soil((Layer(50, 0.12, 0.04),)), "fao56")
    start = with_depletion(field, initial_state(field), 10)
    (storm,) = simulate(field, steady(4, 1, {0: 60}), start=start).days
    assert (storm.root_zone.depletion_mm, storm.drainage_mm) == pytest.approx((0, 48), abs=1e-3)
    # A single Kc of 0.5 is a basal one of 0.5 over a dry surface. A wet one evaporates besides.
    dry = replace(storm.state, surface_depletion_mm=start.surface_depletion_mm)
    (after,) = simulate(field, steady(4, 2), start=dry).days
    assert after.root_zone.depletion_mm == pytest.approx(2, abs=1e-3)
    (wet,) = simulate(field, steady(4, 2), start=storm.state).days
    assert wet.root_zone.depletion_mm == pytest.approx(1.2 * 4, abs=1e-3)


def test_greeley_2023_follows_pyfao56_every_day(shared):
    theirs = greeley.columns(shared / "data/greeley-maize-2023/pyfao56_daily.csv")
    weather = Weather(theirs["etref_mm"], theirs["rain_mm"])
    days = simulate(greeley.MAIZE_2023, weather, dict(enumerate(theirs["irrigation_mm"]))).days
    ours = {
        "dr_mm": [day.root_zone.depletion_mm for day in days],
        "taw_mm": [day.root_zone.capacity_mm for day in days],
        "e_mm": [day.evaporation_mm for day in days],
        "t_mm": [day.transpiration_mm for day in days],
        "dp_mm": [day.drainage_mm for day in days],
    }
    for name, values in ours.items():
        assert values == pytest.approx(theirs[name][:165], abs=0.001), name
