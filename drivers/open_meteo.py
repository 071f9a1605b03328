"""Past days and the forecast from Open-Meteo.com (CC BY 4.0). Each call waits on the network."""

from collections.abc import Mapping
from datetime import date, timedelta
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode

from pydantic import BaseModel

from mirab.config.site import Site
from mirab.config.site.crop import LONGEST_SEASON_DAYS
from mirab.config.site.weather import OpenMeteoConfig
from mirab.config.weather_file import columns
from mirab.domain.season import Measurements
from mirab.domain.units import convert

RECENT_DAYS = 7
"""Older days come from the archive, which lags by five."""
FORECAST_DAYS = 7

_TIMEOUT_S = 20
_LARGEST_ANSWER_BYTES = 4_000_000
_VARIABLES = {
    "precipitation_sum": columns.RAIN,
    "et0_fao_evapotranspiration": columns.ET0,
    "temperature_2m_max": columns.TMAX,
    "temperature_2m_min": columns.TMIN,
    "dew_point_2m_mean": columns.DEW,
    "shortwave_radiation_sum": columns.SOLAR,
    "wind_speed_10m_mean": columns.WIND_10M,
}


class OpenMeteoError(Exception):
    """Why there is no answer. It never holds the address, which may hold a key."""


class _Days(BaseModel, extra="allow", defer_build=True):
    __pydantic_extra__: dict[str, list[float | None]]
    time: list[date]


class _Answer(BaseModel, defer_build=True):
    daily_units: dict[str, str]
    daily: _Days


def fetch_recent(site: Site) -> Measurements:
    """The last week, today and the days ahead."""
    return _fetch(site, "forecast", {"past_days": RECENT_DAYS, "forecast_days": FORECAST_DAYS})


def fetch_history(site: Site, first: date, last: date) -> Measurements:
    return _fetch(site, "archive", {"start_date": first, "end_date": last})


def history_wanted(site: Site, today: date) -> tuple[date, date]:
    """The first and last days to ask of the archive: the climate, and every season under way."""
    years = (site.weather.open_meteo or OpenMeteoConfig()).history_years
    planted = min((field.planted for field in site.fields), default=today)
    start = min(max(planted, today - timedelta(LONGEST_SEASON_DAYS)), today)
    return start - timedelta(round(365.25 * years)), today - timedelta(RECENT_DAYS + 1)


def split_at_today(days: Measurements, today: date) -> tuple[Measurements, Measurements]:
    """The past, and the forecast."""
    past = {day: values for day, values in days.items() if day < today}
    return past, {day: values for day, values in days.items() if day >= today}


def address(site: Site, endpoint: str, asked: Mapping[str, object]) -> str:
    service = site.weather.open_meteo or OpenMeteoConfig()
    query = {
        "latitude": site.place.latitude,
        "longitude": site.place.longitude,
        "timezone": site.place.timezone.key,
        "daily": ",".join(_VARIABLES),
        "wind_speed_unit": "ms",
        **asked,
        **({"apikey": service.api_key.get_secret_value()} if service.api_key else {}),
    }
    host = ("customer-" if service.api_key else "") + ("archive-" if endpoint == "archive" else "")
    server = service.server or f"https://{host}api.open-meteo.com"
    return f"{server.rstrip('/')}/v1/{endpoint}?{urlencode(query)}"


def _fetch(site: Site, endpoint: str, asked: Mapping[str, object]) -> Measurements:
    from urllib.request import urlopen

    try:
        with urlopen(address(site, endpoint, asked), timeout=_TIMEOUT_S) as response:
            return _read(_Answer.model_validate_json(response.read(_LARGEST_ANSWER_BYTES)))
    except HTTPError as error:
        error.close()
        raise OpenMeteoError(f"HTTP {error.code}") from None
    except OSError as error:
        raise OpenMeteoError(str(getattr(error, "reason", error))) from None
    except (HTTPException, ValueError):
        raise OpenMeteoError("its answer was not understood") from None


def _read(answer: _Answer) -> Measurements:
    days: dict[date, dict[str, float]] = {}
    for name, column in _VARIABLES.items():
        series = answer.daily.__pydantic_extra__.get(name, [])
        for day, sent in zip(answer.daily.time, series, strict=bool(series)):
            if sent is not None:
                value = convert(sent, answer.daily_units.get(name, ""), column.unit or "")
                if column.least <= value <= column.most:
                    days.setdefault(day, {})[column.title] = value
    if not days:
        raise OpenMeteoError("its answer held no weather")
    return days
