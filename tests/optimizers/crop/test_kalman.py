import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mirab.optimizers.crop import (
    Crop,
    Layer,
    Planting,
    Soil,
    Weather,
    initial_state,
    simulate,
    stores,
)
from mirab.optimizers.crop.estimation.kalman import KalmanFilter, ProbeReading, content_at

CROP = Crop((3, 4, 5, 3), (0.15, 1.1, 0.5), (0.2, 0.9), jensen=(0.25,) * 4)
SOIL = Soil(tuple(Layer(cm, 0.3, 0.12, initial=0.25) for cm in (20, 50, 90)))


def moved(kalman, planting, reading):
    """The change in content at 35 cm and at 80 cm that a reading brings about."""
    before = initial_state(planting)
    after = kalman.correct(before, [reading])
    return [content_at(planting, after, cm) - content_at(planting, before, cm) for cm in (35, 80)]


def test_a_reading_moves_the_soil_near_it_most_and_less_while_it_drains():
    planting = Planting(CROP, SOIL, "layered")
    near, far = moved(KalmanFilter(planting, {"p": 35}), planting, ProbeReading("p", 0.2))
    draining, _ = moved(
        KalmanFilter(planting, {"p": 35}), planting, ProbeReading("p", 0.2, settled=False)
    )
    assert -0.05 < near < far < 0
    assert near < draining < 0


@settings(max_examples=40)
@given(
    model=st.sampled_from(["layered", "fao56", "canopy"]),
    depth_cm=st.floats(1, 105),
    days=st.lists(st.tuples(st.floats(0, 80), st.floats(0.04, 0.6)), min_size=15, max_size=15),
)
def test_no_readings_leave_the_soil_overfull_or_dry_it_past_wilting(model, depth_cm, days):
    planting = Planting(CROP, SOIL, model)
    weather = Weather(np.full(15, 6.0), np.array([rain_mm for rain_mm, _ in days]))
    kalman, state = KalmanFilter(planting, {"p": depth_cm}), initial_state(planting)
    for _, water_m3_m3 in days:
        (day,) = simulate(planting, weather, start=state, until=state.day + 1).days
        kalman.predict(state, day)
        innovation = water_m3_m3 - kalman.expected(day.state, "p")
        state = kalman.correct(day.state, [ProbeReading("p", water_m3_m3)])
        assert abs(water_m3_m3 - kalman.expected(state, "p")) <= abs(innovation) + 1e-6
        slices = stores(planting, state.day)
        for store, before_mm, mm in zip(slices, day.state.water_mm, state.water_mm, strict=True):
            assert min(before_mm, store.wilting_point_mm) <= mm <= store.field_capacity_mm + 1e-6
