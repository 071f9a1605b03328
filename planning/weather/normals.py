"""Years made up from monthly normals, or from the latitude alone, for a site with no history."""

from datetime import date
from functools import lru_cache

import numpy as np

from mirab.config.site import Site
from mirab.config.site.crop import TALL_TO_SHORT_RATIO
from mirab.config.site.weather import NormalsConfig
from mirab.optimizers.crop.models.reference_et import Air, reference_et
from mirab.optimizers.crop.records import Floats
from mirab.planning.weather.record import Ordinals

MADE_UP_YEARS = 10
SUMMER_ET0_MM = 5.0
"""The last resort, where not even the latitude is known."""

_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MID_MONTHS = np.cumsum(_MONTH_DAYS) - (_MONTH_DAYS - 1) / 2
_WET_DAY_MM = 8
_UNIX_EPOCH = date(1970, 1, 1).toordinal()


def _day_of_year(days: Ordinals) -> Ordinals:
    """From 1 to 365."""
    dates = (days - _UNIX_EPOCH).astype("datetime64[D]")
    since_new_year: Ordinals = (dates - dates.astype("datetime64[Y]")).astype(np.int64)
    return np.minimum(since_new_year + 1, 365)


def _through_the_year(monthly: tuple[float, ...], days: Ordinals) -> Floats:
    return np.interp(_day_of_year(days), _MID_MONTHS, monthly, period=365)


def normal_et_mm(site: Site, days: Ordinals) -> Floats | None:
    """By the site's normals, if they tell."""
    normals, latitude = site.weather.normals or NormalsConfig(), site.place.latitude
    if normals.et0_mm_day:
        return _through_the_year(normals.et0_mm_day, days) * _to_reference(site)
    if normals.tmax_c and normals.tmin_c and latitude is not None:
        high_c, low_c = (_through_the_year(c, days) for c in (normals.tmax_c, normals.tmin_c))
        return _from_temperatures(site, latitude, days, high_c, low_c)
    return None


def guessed_et_mm(site: Site, days: Ordinals) -> Floats:
    """For an inland climate of round numbers: colder, and more seasonal, away from the tropics."""
    if (latitude := site.place.latitude) is None:
        return np.full(days.shape, SUMMER_ET0_MM * _to_reference(site))
    summer = np.cos(2 * np.pi * (_day_of_year(days) - 200) / 365)
    year_c = 27 - 0.55 * max(abs(latitude) - 16, 0) - 0.003 * site.place.elevation_m
    mean_c = year_c + 0.28 * latitude * summer
    return _from_temperatures(site, latitude, days, mean_c + 6.5, mean_c - 6.5)


def _to_reference(site: Site) -> float:
    return TALL_TO_SHORT_RATIO if site.weather.reference == "tall" else 1


def _from_temperatures(
    site: Site, latitude: float, days: Ordinals, high_c: Floats, low_c: Floats
) -> Floats:
    air = Air(_day_of_year(days).astype(np.float64), high_c, low_c)
    tall = site.weather.reference == "tall"
    return reference_et(air, latitude, site.place.elevation_m, tall=tall)[0]


def made_up_rain_mm(normals: NormalsConfig, days: Ordinals) -> Floats:
    """A row for each made-up year. They are the same at every call, so that advice holds still."""
    return _rainy_years(normals.rain_mm)[:, _day_of_year(days) - 1]


@lru_cache(maxsize=4)
def _rainy_years(monthly_mm: tuple[float, ...]) -> Floats:
    """Showers on some days, since a drizzle on every day would all evaporate."""
    chance = np.random.default_rng(0)
    months = []
    for total_mm, length in zip(monthly_mm, _MONTH_DAYS, strict=True):
        cells = MADE_UP_YEARS * length
        showers = int(np.clip(MADE_UP_YEARS * total_mm / _WET_DAY_MM, 1, 0.7 * cells))
        rain_mm = np.zeros(cells)
        rain_mm[chance.choice(cells, showers, replace=False)] = chance.exponential(size=showers)
        months.append(rain_mm.reshape(-1, length) * MADE_UP_YEARS * total_mm / rain_mm.sum())
    return np.hstack(months)
