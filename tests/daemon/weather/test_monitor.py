from datetime import date, datetime, timedelta

import pytest

from mirab.daemon.core.alerts import Alerts
from mirab.daemon.core.component import Services
from mirab.daemon.core.workers import Worker
from mirab.daemon.weather.monitor import WeatherMonitor
from mirab.drivers.clock import ManualClock
from mirab.planning.weather.outlook import outlook
from mirab.planning.weather.stored import stored_facts
from mirab.storage.ledger import Ledger
from mirab.storage.weather import store_weather, weather_days
from tests.drivers.open_meteo_stand_in import OpenMeteo
from tests.planning.weather.sites import site_with, write_days

JULY_1 = date(2027, 7, 1)
NORMALS = {"et0_mm_day": [5] * 12}


def july(day):
    return date(2027, 7, day)


class Farm:
    """A weather watch on a real ledger, with Open-Meteo's stand-in beside it."""

    def __init__(self, service):
        self.service, self.clock, self.ledger = service, service.clock, Ledger(None)
        self.replans = 0

    def start(self, weather=(), *, online=None, **place):
        if online is not None:
            weather = {
                "open_meteo": {"server": self.service.url, "history_years": online},
                **dict(weather),
            }
        self.site = site_with(weather, **place)
        self.reboot()

    def reboot(self):
        self._waiting = []
        self.alerts = Alerts(self.ledger, self.clock)
        services = Services(
            site=self.site, clock=self.clock, link=None, ledger=self.ledger, alerts=self.alerts,
            io_worker=Worker(self._waiting.append), solver=Worker(self._waiting.append),
        )  # fmt: skip
        self.watch = WeatherMonitor(services, self._replan)
        self.wait(minutes=1)

    def _replan(self):
        self.replans += 1

    def wait(self, **length):
        left_s = timedelta(**length).total_seconds()
        while left_s > 0:
            step_s = min(self.watch.tick(), 900, left_s)
            if self._waiting:
                self._waiting.pop(0)()
            else:
                self.clock.advance(step_s)
                left_s -= step_s

    @property
    def today(self):
        return self.clock.now().astimezone(self.site.place.timezone).date()

    @property
    def season(self):
        return outlook(self.site, self.watch.facts(), JULY_1, 30, self.today)

    @property
    def alert_kinds(self):
        return [alert.kind for alert in self.alerts.active]


@pytest.fixture
def farm():
    with OpenMeteo(ManualClock(datetime.fromisoformat("2027-07-02T03:15Z"))) as service:
        yield Farm(service)


def test_open_meteo_is_not_asked_unless_the_site_says_so(farm):
    farm.start()
    assert farm.watch.tick() == float("inf")


@pytest.mark.parametrize(
    ("zone", "offset"), [("UTC", "Z"), ("Etc/GMT-10", "+10"), ("Etc/GMT+8", "-08")]
)
def test_before_dawn_todays_downpour_is_known_to_be_todays(farm, zone, offset):
    farm.clock.step_to(datetime.fromisoformat(f"2027-07-02T03:15{offset}"))
    farm.service.rain_mm = {july(2): 44.1, july(3): 0.1}
    farm.start(online=0, timezone=zone)
    assert [farm.watch.facts().rain_forecast_mm(july(day)) for day in (2, 3)] == [44.1, 0.1]
    assert farm.season.years[0].rain_mm[:3].tolist() == [0, 44.1, 0.1]
    assert max(weather_days(farm.ledger, "open-meteo")) == july(1)


def test_days_without_an_answer_are_estimated_until_the_truth_arrives(farm):
    farm.service.rain_mm = {july(1): 30, july(4): 12}
    farm.start({"normals": NORMALS}, online=0)
    farm.service.answer = (500, {})
    for _ in range(5):
        farm.wait(days=1)
        farm.reboot()
    wet, *unknown = farm.season.past
    assert (wet.rain_mm, wet.estimated) == (30, False)
    assert [(day.reference_mm, day.rain_mm, day.estimated) for day in unknown] == [(5, 0, True)] * 5
    assert farm.alert_kinds == ["weather_service"]
    assert not farm.season.forecast

    farm.service.answer, farm.replans = None, 0
    farm.wait(minutes=20)
    assert [(day.reference_mm, day.rain_mm) for day in farm.season.past[1:4]] == [
        (4, 0),
        (4, 0),
        (4, 12),
    ]
    assert (farm.alert_kinds, farm.season.warnings[:1], farm.replans) == ([], (), 1)


def test_one_lost_answer_is_no_alarm_and_the_forecast_outlasts_a_restart(farm):
    farm.service.rain_mm = {july(3): 20}
    farm.start(online=0)
    farm.service.answer = (500, {})
    farm.reboot()
    assert farm.watch.facts().rain_forecast_mm(july(3)) == 20
    assert not farm.alert_kinds


def test_history_is_fetched_once_and_becomes_the_climate(farm):
    farm.start(online=3)
    assert len(farm.season.years) == 3
    farm.service.asked.clear()
    farm.reboot()
    farm.wait(days=1)
    assert [path for path, _ in farm.service.asked] == ["/v1/forecast"] * 9
    assert stored_facts(farm.ledger, farm.site, farm.today).fetched == farm.watch.facts().fetched


def test_a_long_outage_is_filled_from_the_archive(farm):
    farm.start(online=1)
    farm.clock.advance(20 * 86_400)
    farm.reboot()
    assert [day.source for day in farm.season.past] == ["open-meteo"] * 21


def test_mending_a_mistyped_place_drops_the_other_places_weather(farm):
    farm.service.rain_mm = {date(2027, 1, 1): 50}
    farm.start(online=1, longitude=100)
    farm.service.rain_mm = {}
    farm.start(online=1, longitude=-100)
    assert weather_days(farm.ledger, "open-meteo")[date(2027, 1, 1)]["rain_mm"] == 0


def test_the_gauges_rain_is_booked_once_though_the_service_reports_it_too(farm):
    farm.service.rain_mm = {july(1): 5.5, july(2): 1}
    farm.start(online=0)
    gauge = {july(1): {"rain_mm": 5, "rain_hours": 24}, july(2): {"rain_mm": 1, "rain_hours": 3}}
    store_weather(farm.ledger, "station", gauge)
    assert farm.season.years[0].rain_mm.sum() == 6
    farm.reboot()
    assert farm.season.years[0].rain_mm.sum() == 6


def test_night_rain_is_a_reason_to_plan_again_once(farm):
    farm.start()
    store_weather(farm.ledger, "station", {july(2): {"rain_mm": 8, "rain_hours": 3}})
    farm.wait(hours=1)
    assert (farm.replans, farm.season.rain_today_mm) == (1, 8)


def test_the_stations_temperatures_are_used_only_for_a_whole_day(farm):
    """The whole day is Lyon's, of FAO-56's example 20."""
    farm.clock.step_to(datetime.fromisoformat("2027-07-17T03:00Z"))
    air = {"tmax_c": 26.6, "tmin_c": 14.8}
    days = {july(15): {**air, "temperature_hours": 24}, july(16): {**air, "temperature_hours": 9}}
    store_weather(farm.ledger, "station", days)
    farm.start(latitude=45.72, elevation_m=200)
    whole, partial = farm.season.past[-2:]
    assert (whole.source, partial.source) == ("station", "estimate")
    assert whole.reference_mm == pytest.approx(4.56, abs=0.005)


def test_a_rewritten_file_is_news_and_a_spoilt_one_leaves_the_last_in_use(farm, tmp_path):
    path = write_days(tmp_path / "w.csv", july(1), july(1), lambda day: "4,1")
    farm.start({"file": path})
    write_days(path, july(1), july(1), lambda day: "4,12")
    farm.wait(minutes=20)
    assert (farm.replans, farm.season.past[0].rain_mm) == (1, 12)

    write_days(path, july(1), july(1), lambda day: "4,T")
    farm.wait(minutes=20)
    assert (farm.alert_kinds, farm.season.past[0].rain_mm) == (["weather_file"], 12)
    assert 'line 2: rain_mm is "T"' in str(farm.alerts.active[0].message)
    farm.reboot()
    assert farm.season.past[0].estimated

    write_days(path, july(1), july(1), lambda day: "4,13")
    farm.wait(minutes=20)
    assert (farm.alert_kinds, farm.season.past[0].rain_mm) == ([], 13)
