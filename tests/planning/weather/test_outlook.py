import pickle
from datetime import date, timedelta

import numpy as np
import pytest

from mirab.planning.weather.outlook import outlook
from mirab.planning.weather.record import WeatherFacts, make_record
from tests.planning.weather.sites import site_with, write_days

MAY_1 = date(2010, 5, 1)
NORMALS = {"et0_mm_day": [5] * 12, "rain_mm": [0, 0, 0, 0, 62, 15, 0, 0, 0, 0, 0, 0]}


def may(day):
    return date(2010, 5, day)


def days_of(site, **values_by_day):
    days = {may(int(day[1:])): values for day, values in values_by_day.items()}
    return make_record({d: {"et0_mm": et, "rain_mm": rain} for d, (et, rain) in days.items()}, site)


@pytest.fixture
def recorded(tmp_path):
    """From 2005 to 2012, each day's ET and rain are the last digits of its year."""
    first, last = date(2005, 1, 1), date(2012, 12, 31)
    path = write_days(tmp_path / "w.csv", first, last, lambda d: f"{d.year % 100},{d.year % 100}")
    return site_with({"file": path})


def test_a_season_on_record_is_the_one_possible_year(recorded):
    season = outlook(recorded, WeatherFacts(), MAY_1, 100, date(2020, 1, 1))
    [year] = season.years
    assert not season.warnings
    assert year.rain_mm.tolist() == [10] * 100
    assert [(day.source, day.method) for day in season.past] == [("file", "as given")] * 100


def test_a_replay_sees_its_own_past_and_only_earlier_years(recorded):
    season = outlook(recorded, WeatherFacts(hidden_from=may(3)), MAY_1, 4, may(3))
    assert [year.rain_mm.tolist() for year in season.years] == [
        [10, 10, year, year] for year in (9, 8, 7, 6, 5)
    ]
    assert not season.forecast


def test_a_replay_of_the_first_year_borrows_the_later_ones(recorded):
    first = date(2005, 5, 1)
    season = outlook(recorded, WeatherFacts(hidden_from=first), first, 100, first)
    assert [set(year.rain_mm) for year in season.years] == [{n} for n in range(12, 5, -1)]


def test_a_season_across_new_year_and_a_leap_day_takes_whole_other_winters(recorded):
    first = date(2023, 11, 1)
    season = outlook(recorded, WeatherFacts(), first, 200, first)
    ends = [(year.rain_mm[0], year.rain_mm[-1]) for year in season.years]
    assert ends == [(n, n + 1) for n in range(11, 4, -1)]


def test_each_day_takes_the_station_then_the_file_then_open_meteo_then_the_climate(tmp_path):
    path = write_days(tmp_path / "w.csv", may(1), may(2), lambda day: "2,20")
    site = site_with({"file": path, "normals": NORMALS})
    facts = WeatherFacts(
        station=days_of(site, d1=(1, 10), d2=(np.nan, 11)),
        fetched=days_of(site, d1=(3, 30), d2=(3, 30), d3=(3, 30)),
    )
    past = outlook(site, pickle.loads(pickle.dumps(facts)), MAY_1, 30, may(5)).past
    assert [(d.reference_mm, d.source, d.rain_mm, d.rain_source, d.estimated) for d in past] == [
        (1, "station", 10, "station", False),
        (2, "file", 11, "station", False),
        (3, "open-meteo", 30, "open-meteo", False),
        (5, "estimate", 0, "estimate", True),
    ]


def test_a_forecast_is_common_to_all_years_and_never_becomes_the_past(recorded):
    facts = WeatherFacts(forecast=days_of(recorded, d1=(4, 15), d2=(4, 44.1)), hidden_from=may(1))
    season = outlook(recorded, facts, MAY_1, 3, may(2))
    assert [year.rain_mm.tolist() for year in season.years] == [
        [0, 44.1, n] for n in (9, 8, 7, 6, 5)
    ]
    assert [(day.date, day.source) for day in season.forecast] == [(may(2), "forecast")]
    assert season.past[0].reference_mm == 7


def test_rain_in_the_gauge_counts_before_its_day_is_over():
    site = site_with()
    facts = WeatherFacts(
        gauge_mm={may(1): 3, may(2): 3, may(3): 5}, fetched=days_of(site, d1=(4, 9))
    )
    season = outlook(site, facts, MAY_1, 4, may(3))
    assert season.rain_today_mm == 5
    assert season.years[0].rain_mm.tolist() == [9, 3, 5, 0]


def test_with_no_other_year_the_days_ahead_have_the_trailing_mean_and_no_rain(tmp_path):
    path = write_days(tmp_path / "w.csv", may(1), may(31), lambda day: f"{day.day / 2},3")
    season = outlook(
        site_with({"file": path}), WeatherFacts(hidden_from=may(21)), MAY_1, 60, may(21)
    )
    [year] = season.years
    assert year.reference_mm[20:] == pytest.approx([(7 + 20) / 2 / 2] * 40)
    assert not year.rain_mm[20:].any()
    assert "The plan counts on no rain." in map(str, season.warnings)


def test_normals_give_years_of_showers_that_add_up_to_them_and_hold_still():
    site = site_with({"normals": NORMALS})
    season, next_day = (
        outlook(site, WeatherFacts(), MAY_1, 61, today) for today in (may(1), may(2))
    )
    rain_mm = np.array([year.rain_mm for year in season.years])
    assert rain_mm[:, :31].sum(axis=1).mean() == pytest.approx(62)
    assert rain_mm[:, 31:].sum(axis=1).mean() == pytest.approx(15)
    assert (rain_mm == 0).mean() > 0.7
    assert (rain_mm[:, 1:] == [year.rain_mm[1:] for year in next_day.years]).all()
    assert not season.warnings


def test_a_notebook_of_rain_alone_is_joined_to_the_normal_et(tmp_path):
    (tmp_path / "rain.csv").write_text("date,rain_mm\n2010-05-01,7\n2009-05-02,12")
    site = site_with({"file": tmp_path / "rain.csv", "normals": NORMALS})
    last_year = outlook(site, WeatherFacts(), MAY_1, 2, may(2)).years[0]
    assert (last_year.reference_mm.tolist(), last_year.rain_mm.tolist()) == ([5, 5], [7, 12])


def test_normal_temperatures_give_the_et_of_example_20():
    normals = {"tmax_c": [26.6] * 12, "tmin_c": [14.8] * 12}
    site, day = site_with({"normals": normals}, latitude=45.72, elevation_m=200), date(2027, 7, 15)
    year = outlook(site, WeatherFacts(), day, 1, day).years[0]
    assert year.reference_mm == pytest.approx([4.56], abs=0.005)


@pytest.mark.parametrize("latitude", [None, -45, 0, 40, 78])
def test_with_no_weather_at_all_there_is_a_guess_and_a_warning(latitude):
    first = date(2027, 1, 1)
    season = outlook(site_with(latitude=latitude), WeatherFacts(), first, 365, first + timedelta(9))
    assert 100 < season.years[0].reference_mm.sum() < 2000
    assert any("rough guess" in str(warning) for warning in season.warnings)
