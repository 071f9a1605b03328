from datetime import date, timedelta

import pytest

from mirab.daemon.sensors import monitor
from mirab.domain.season import ProbeDay
from tests.daemon.sensors.rig import SensorRig, probe

MAY_3 = date(2027, 5, 3)


def test_a_reading_shows_in_soil_moisture_at_once(tmp_path):
    rig = SensorRig(tmp_path, probe("a", unit="%"))
    rig.send("a", 24)
    assert rig.rows("select * from soil_moisture") == [
        ("2027-05-03T06:00:00+00:00", "a", "north", 30, 0.24)
    ]


def test_unavailable_readings_are_refused_and_counted(tmp_path):
    rig = SensorRig(tmp_path, probe("a"))
    for payload in (0.24, "unavailable", "", "NaN", -1, '"0.23"'):
        rig.send("a", payload)
    rig.wait(60)
    assert rig.rows("select water_m3_m3 from soil_moisture") == [(0.24,), (0.23,)]
    assert rig.sensors.refused == {"a": 4}
    assert rig.sensors.probe_days("north", MAY_3) == (
        ProbeDay("a", MAY_3, 30, 0.23, 0, 0.23, 0.24, 2),
    )


def test_a_steady_probe_stays_valid_and_a_silent_one_is_given_up(tmp_path):
    rig = SensorRig(tmp_path, probe("a"), probe("b"))
    rig.send("b", 0.08)
    for hour in range(1, 10):
        rig.send("a", 0.25)
        rig.send("b", 0.08, retained=True)
        rig.wait(hours=1)
        assert rig.sensors.latest("a") == 0.25
        assert rig.sensors.latest("b") == (0.08 if hour < 3 else None)
        assert [alert.subject for alert in rig.alerts.active] == ([] if hour < 3 else ["b"])
    rig.send("b", 0.2)
    assert not rig.alerts.active


def test_a_restart_neither_forgets_a_reading_nor_freshens_it(tmp_path):
    rig = SensorRig(tmp_path, probe("a"))
    rig.send("a", 0.25)
    rig.wait(hours=2)
    rig.start()
    assert rig.sensors.latest("a") == 0.25
    rig.wait(hours=1)
    assert rig.sensors.latest("a") is None
    assert rig.alerts.is_active("sensor_silent", "a")
    rig.start(probe("b"))
    assert not rig.alerts.active


def test_a_probe_in_the_wrong_unit_is_told_as_such(tmp_path):
    rig = SensorRig(tmp_path, probe("a"))
    rig.send("a", 24)
    rig.wait(hours=3)
    assert "the last was 24. Check the sensor, and its unit" in str(rig.alerts.active[0].message)


def test_a_clock_step_makes_no_probe_stale(tmp_path):
    rig = SensorRig(tmp_path, probe("a"))
    rig.send("a", 0.25)
    rig.clock.step_to(rig.clock.now() + timedelta(hours=7))
    rig.wait(60)
    assert (rig.sensors.latest("a"), rig.alerts.active) == (0.25, ())


def test_200_probes_a_second_lose_nothing_in_one_commit_a_minute(tmp_path):
    rig = SensorRig(tmp_path, *(probe(f"p{number}") for number in range(200)))
    statements = []
    rig.ledger.db.conn.set_trace_callback(statements.append)
    # A controller that was busy hears two seconds' worth at once.
    for _ in range(30):
        for number in [*range(200)] * 2:
            rig.send(f"p{number}", 0.25)
        rig.wait(2)
    assert rig.rows("select count(*) from soil_moisture") == [(12_000,)]
    assert statements.count("COMMIT") == 2


def test_shutting_down_writes_what_is_waiting(tmp_path):
    rig = SensorRig(tmp_path, probe("a"))
    rig.send("a", 0.25)
    rig.send("a", 0.26)
    assert len(rig.rows("select * from readings")) == 1
    rig.sensors.shut_down()
    assert len(rig.rows("select * from readings")) == 2


def test_only_a_first_reading_is_a_reason_to_replan(tmp_path):
    rig = SensorRig(tmp_path, probe("a"))
    for _ in range(5):
        rig.send("a", 0.25)
        rig.wait(600)
    assert rig.replans == 1


def test_a_probe_that_is_moved_keeps_its_past_depth(tmp_path):
    rig = SensorRig(tmp_path, probe("a"))
    rig.send("a", 0.25)
    rig.wait(hours=24.5)
    rig.start(probe("a", depth_cm=60))
    rig.send("a", 0.3)
    days = rig.sensors.probe_days("north", MAY_3)
    assert [(day.date.day, day.hour, day.depth_cm) for day in days] == [(3, 0, 30), (4, 0.5, 60)]
    assert rig.sensors.probe_days("north", date(2027, 5, 4)) == days[1:]


def test_on_a_full_disk_readings_wait_by_the_hour_and_no_rain_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "_MOST_UNWRITTEN", 50)
    rig = SensorRig(tmp_path, probe("a"), {"id": "gauge", "kind": "rain"})
    rig.ledger.db.execute("pragma query_only = on")
    for minute in range(300):
        rig.send("a", 0.25)
        rig.send("gauge", minute / 10)
        rig.wait(60)
    assert (rig.sensors.latest("a"), rig.replans) == (0.25, 0)
    rig.ledger.db.execute("pragma query_only = off")
    rig.wait(60)
    assert 10 <= len(rig.rows("select * from readings")) <= 52
    assert len(rig.rows("select distinct substr(time, 1, 13) from soil_moisture")) == 5
    assert rig.weather("rain_mm") == {"2027-05-03": 29.9}


def test_old_readings_are_thinned_to_hourly_and_their_days_stay_as_they_were(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "_LEAST_THINNED", 3)
    rig = SensorRig(tmp_path, probe("a"), thin_after_days=2)
    for step in range(4 * 144):
        rig.send("a", 0.2 + step % 6 / 100)
        rig.wait(600)
    first_day = rig.rows("select value from readings where time < '2027-05-04T06'")
    assert first_day == [(0.25,)] * 24
    assert len(rig.rows("select * from readings where time >= '2027-05-05T06'")) == 288
    day = rig.sensors.probe_days("north", MAY_3)[0]
    assert (day.least_m3_m3, day.most_m3_m3, day.count) == (0.2, 0.25, 144)


def test_readings_are_kept_only_so_long_but_a_wrong_clock_deletes_little(tmp_path):
    rig = SensorRig(tmp_path, probe("a", stale_h=48), keep_readings_days=400)
    for _ in range(450):
        rig.send("a", 0.25)
        rig.wait(hours=24)
    assert rig.rows("select count(*) from readings") == [(401,)]
    assert len(rig.sensors.probe_days("north", MAY_3)) == pytest.approx(401, abs=2)
    rig.clock.step_to(rig.clock.now().replace(year=2036))
    rig.send("a", 0.25)
    assert rig.rows("select count(*) from readings") == [(401,)]


def test_a_rate_is_summed_for_as_long_as_it_can_be_believed(tmp_path):
    rig = SensorRig(tmp_path, {"id": "m", "kind": "flow", "unit": "L/min"})
    for _ in range(9):
        rig.send("m", 6.667)
        rig.wait(300)
    assert rig.sensors.latest("m") == pytest.approx(0.4, rel=1e-3)
    assert rig.sensors.metered_m3("m") == pytest.approx(0.3, rel=1e-3)
    rig.wait(hours=5)
    assert rig.sensors.latest("m") is None
    assert rig.sensors.metered_m3("m") == pytest.approx(0.3 + 0.4 / 12, rel=1e-3)


def test_a_counting_meter_gives_a_rate_and_what_ran_while_mirab_was_down(tmp_path):
    rig = SensorRig(tmp_path, {"id": "m", "kind": "flow", "unit": "L"})
    for step in range(25):
        rig.send("m", 5000 + 10 * step)
        rig.wait(5)
    assert rig.sensors.latest("m") == pytest.approx(7.2)
    rig.start()
    assert rig.sensors.latest("m") is None
    rig.send("m", 6000)
    assert rig.sensors.metered_m3("m") == pytest.approx(1)
