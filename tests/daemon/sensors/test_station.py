import pytest

from tests.daemon.sensors.rig import SensorRig

GAUGE = {"id": "gauge", "kind": "rain", "stale_h": 100}


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("killed_after", [None, *range(6)])
def test_a_daily_counter_books_6_mm_through_repeats_and_restarts(tmp_path, copies, killed_after):
    rig = SensorRig(tmp_path, GAUGE)
    rig.wait(hours=20)
    for number, count in enumerate([0, 2, 2, 5, 0, 1]):
        for _ in range(copies):
            rig.send("gauge", count)
        if number == killed_after:
            rig.start()
            rig.send("gauge", count, retained=True)
        rig.wait(hours=1)
    assert rig.weather("rain_mm") == {"2027-05-03": 5, "2027-05-04": 1}


def test_rain_that_a_kill_left_unwritten_is_told_by_the_next_reading(tmp_path):
    rig = SensorRig(tmp_path, GAUGE)
    rig.send("gauge", 100)
    rig.send("gauge", 103)
    rig.start()
    rig.send("gauge", 104)
    assert rig.weather("rain_mm") == {"2027-05-03": 4}


def test_increments_add_up_and_only_notable_rain_replans(tmp_path):
    rig = SensorRig(tmp_path, GAUGE | {"increments": True})
    replans = []
    for _ in range(5):
        rig.send("gauge", 0.5)
        rig.wait(60)
        replans.append(rig.replans)
    assert replans == [0, 0, 0, 1, 1]
    assert rig.weather("rain_mm") == {"2027-05-03": 2.5}


def test_rain_during_an_outage_is_spread_over_it(tmp_path):
    rig = SensorRig(tmp_path, GAUGE)
    rig.wait(hours=12)
    rig.send("gauge", 100)
    rig.wait(hours=48)
    rig.send("gauge", 120)
    assert rig.weather("rain_mm") == {"2027-05-03": 5, "2027-05-04": 10, "2027-05-05": 5}
    assert rig.weather("rain_hours")["2027-05-04"] == 24


def test_a_corrected_unit_is_not_taken_for_rain(tmp_path):
    rig = SensorRig(tmp_path, GAUGE)
    rig.send("gauge", 2)
    rig.start(GAUGE | {"unit": "in"})
    rig.send("gauge", 2)
    assert rig.weather("rain_mm") == {"2027-05-03": 0}


def test_a_day_of_weather_is_summed_up_across_a_restart(tmp_path):
    kinds = ("temperature", "wind", "humidity", "radiation", "et")
    soil = {"id": "soil", "kind": "temperature", "depth_cm": 10}
    rig = SensorRig(tmp_path, soil, *({"id": kind, "kind": kind} for kind in kinds))
    for hour in range(24):
        sun = 500 if 6 <= hour < 18 else 0
        for kind, value in zip(kinds, (5 + hour, 2, 90 - hour, sun, hour / 4), strict=True):
            rig.send(kind, value)
        rig.send("soil", 40)
        rig.wait(hours=1)
        if hour == 9:
            rig.start()
    day = dict(rig.rows("select quantity, value from weather where source = 'station'"))
    assert day == {
        "tmin_c": 5, "tmax_c": 28, "temperature_hours": 24, "wind_m_s": 2, "wind_hours": 24,
        "rhmin_pct": 67, "rhmax_pct": 90, "humidity_hours": 24,
        "solar_w_m2": 250, "solar_hours": 24, "reference_mm": 5.75, "et_hours": 24,
    }  # fmt: skip


def test_a_gusty_hour_with_many_readings_weighs_as_one_hour(tmp_path):
    rig = SensorRig(tmp_path, {"id": "wind", "kind": "wind"})
    rig.send("wind", 1)
    rig.wait(hours=1)
    for _ in range(9):
        rig.send("wind", 9)
    rig.wait(60)
    assert rig.weather("wind_m_s") == {"2027-05-03": 5}
