import csv
from datetime import date

import numpy as np
import pytest

from mirab.config.errors import BadInputError
from mirab.planning.weather.record import ET, METHOD, METHODS, RAIN, WIND
from mirab.planning.weather.sources import file_record
from tests.planning.weather.sites import site_with


@pytest.fixture
def read(tmp_path):
    def read(text, place=(), **weather):
        (tmp_path / "weather.csv").write_text(text, "utf-8")
        return file_record(site_with({"file": tmp_path / "weather.csv", **weather}, **dict(place)))

    return read


def on(record, day):
    return record.on(np.array(date.fromisoformat(day).toordinal()))


@pytest.mark.parametrize(
    ("reference", "column"), [("short", "refet_et0_mm"), ("tall", "refet_etr_mm")]
)
def test_reference_et_agrees_with_refet_on_every_day_at_maricopa(shared, read, reference, column):
    folder = shared / "data/maricopa-weather-2003-2020"
    without_et = (folder / "weather.csv").read_text().replace("et0_mm", "theirs")
    place = {"latitude": 33.069, "elevation_m": 361}
    record = read(without_et, place, reference=reference, wind_height_m=3)
    refet = [
        float(row[column])
        for row in csv.DictReader((folder / "reference_et.csv").read_text().splitlines())
    ]
    assert len(refet) == 6575
    assert np.abs(record.values[ET] - refet).max() < 0.01


def test_temperatures_and_rain_are_enough_and_the_fallback_is_named(read):
    """Lyon, of FAO-56's example 20. Missing sunlight is not darkness."""
    text = "date,Max Temp (°F),tmin_c,solar_mj_m2,rain_in\n2023-07-15,79.88,14.8,-999,1"
    [day] = read(text, {"latitude": 45.72, "elevation_m": 200}).values.T
    assert day[[ET, RAIN]] == pytest.approx([4.56, 25.4], abs=0.005)
    assert METHODS[day[METHOD]] == (
        "Penman-Monteith, sunlight from the temperature range, humidity from the night's low,"
        " wind taken as 2 m/s"
    )


@pytest.mark.parametrize(
    ("heading", "value", "height_m", "at_2m"),
    [
        ("wind (km/h)", 3.2, 2, 0.889),
        ("wind_m_s", 3.2, 10, 2.393),
        ("wind_speed_10m_mean (m/s)", 3.2, 10, 2.393),
        ("WS10M (m/s)", 3.2, 2, 2.393),
        ("WS2M (m/s)", 3.2, 10, 3.2),
    ],
)
def test_wind_is_brought_to_two_metres_once(read, heading, value, height_m, at_2m):
    record = read(f"date,et0_mm,rain_mm,{heading}\n2023-05-02,4,0,{value}", wind_height_m=height_m)
    assert record.values[WIND] == pytest.approx([at_2m], abs=0.001)


def test_the_other_reference_crop_is_converted_and_said_to_be(read):
    [day] = read("date,et0_mm,rain_mm\n2023-05-02,5,0", reference="tall").values.T
    assert (day[ET], METHODS[day[METHOD]]) == (6, "converted from the other reference crop")


def test_rows_may_come_in_any_order_and_twice(read):
    record = read("date,et0_mm,rain_mm\n2023-05-03,5,\n2023-05-02,4,1\n2023-05-03,5,")
    assert record == read("date,et0_mm,rain_mm\n2023-05-02,4,1\n2023-05-03,5,NA")
    assert np.isnan(on(record, "2023-05-03")[RAIN])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,et0_mm,rain_mm\n", "has headings but no days"),
        ("date,et0_mm,rain_mm\n2023-05-02,4,1\n2023-05-02,4,2", "line 3: line 2 has the same"),
        (
            "date,tmax_c,tmin_c,rain_mm\n2023-05-02,4,20,0",
            "line 2: the lowest temperature is above",
        ),
        ("date,tmax_c,rain_mm\n2023-05-02,24,0", "gives no reference ET, and no temperatures"),
        ("date,tmax_c,tmin_c,rain_mm\n2023-05-02,24,9,0", "needs the site's latitude"),
        ("date,et0_mm,rain_mm\n2023-05-02,4,-3", "must be from 0 to 2000 mm"),
    ],
)
def test_a_file_that_cannot_be_right_is_refused(read, text, message):
    with pytest.raises(BadInputError, match=message):
        read(text, {"latitude": None} if "latitude" in message else {})


def test_hours_are_gathered_into_the_sites_days(read):
    """25 hours end on the day that the clocks go back; the next day is not whole."""
    stamps = [f"2026-10-25 {hour}:00" for hour in (1, *range(1, 25))] + ["2026-10-26 1:00"]
    text = "\n".join(["time,rain_mm,et0 (mm/day)", *(f"{stamp},1,2" for stamp in stamps)])
    record = read(text, {"timezone": "Europe/London"})
    assert on(record, "2026-10-25")[[ET, RAIN]].tolist() == [2, 25]
    assert np.isnan(on(record, "2026-10-26")).all()


def test_a_nasa_power_export_reads_as_downloaded(shared):
    [path] = (shared / "data/exports").glob("POWER*")
    record = file_record(site_with({"file": path}, latitude=-22.67, elevation_m=634))
    assert record.days.size == 70
    assert on(record, "2023-04-26")[[RAIN, WIND]].tolist() == [4.37, 1.97]
    assert on(record, "2023-04-22")[ET] == pytest.approx(3.143, abs=0.01)  # by refet
    assert {METHODS[method] for method in record.values[METHOD]} == {"Penman-Monteith"}


def test_an_open_meteo_export_is_moved_from_its_clock_to_the_sites(shared):
    """Its clock is Tokyo's, so Berlin's 4 January is the hours that end from 09:00 to 08:00."""
    [path] = (shared / "data/exports").glob("open-meteo*")
    rows = csv.reader(path.read_text("utf-8").splitlines()[4:])
    hours = [row for row in rows if "2020-01-04T09" <= row[0] < "2020-01-05T09"]
    record = file_record(site_with({"file": path}, latitude=52.55, timezone="Europe/Berlin"))
    day = on(record, "2020-01-04")
    assert day[RAIN] == pytest.approx(sum(float(row[3]) for row in hours))
    assert day[WIND] == pytest.approx(
        sum(float(row[9]) for row in hours) / 24 / 3.6 * 0.748, rel=0.001
    )
    assert 0 < day[ET] < 2


def test_a_campbell_logger_is_read_through_a_map_and_its_rows_tell_of_the_day_before(shared):
    columns = {
        "rain": "Rain_mm_Tot", "tmax": "AirT_C_Max", "tmin": "AirT_C_Min", "solar": "SlrFD_W_Avg",
        "vapour": "VP_mbar_Avg", "wind": {"heading": "WS_ms_WVc(1)", "unit": "m/s"},
    }  # fmt: skip
    path = shared / "data/exports/toa5_climavue50_daily.dat"
    record = file_record(site_with({"file": path, "columns": columns}, latitude=41.5))
    assert on(record, "2023-08-06")[[RAIN, WIND, METHOD]].tolist() == [3.026, 1.254, 0]
    assert on(record, "2023-08-05")[ET] == pytest.approx(3.463, abs=0.01)  # by refet


def test_a_rewritten_file_is_read_again(read):
    assert read("date,et0_mm,rain_mm\n2023-05-02,4,1").values[RAIN] == [1]
    assert read("date,et0_mm,rain_mm\n2023-05-02,4,12").values[RAIN] == [12]
