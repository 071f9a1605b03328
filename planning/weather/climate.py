"""Estimate the weather of days that nobody has measured.

The best basis is the other years on record. A site with no history uses its monthly normals, its
last days, or its latitude alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from math import ceil, floor
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mirab.config.site import Site
from mirab.config.site.crop import TALL_TO_SHORT_RATIO
from mirab.config.site.weather import NormalsConfig
from mirab.optimizers.crop.models.reference_et import PenmanInputs, first_known, reference_et
from mirab.optimizers.crop.records import Floats
from mirab.planning.weather.record import ET, QUANTITIES, RAIN, Ordinals, WeatherRecord

_MOST_YEARS = 30
_TRAILING_DAYS = 14
_ENOUGH_YEARS = 3
YEAR_DAYS = 365.2425
_RAIN_YEARS = 10
"""The number of synthetic years of rain that are made from monthly normals."""
_SUMMER_ET0_MM = 5.0
"""The daily ET₀ of a site of which not even the latitude is known."""
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MID_MONTHS = np.cumsum(_MONTH_DAYS) - (_MONTH_DAYS - 1) / 2
_WET_DAY_MM = 8
_UNIX_EPOCH = date(1970, 1, 1).toordinal()

Basis = Literal["other years", "monthly normals", "the last days", "a rough guess"]


@dataclass(frozen=True, eq=False)
class ClimateEstimate:
    """The usual weather of a span of days, and the years that it may have."""

    usual_et_mm: Floats
    """The usual reference ET of each day."""
    basis: tuple[Basis, ...]
    """What each day's usual ET was estimated from."""
    years: Floats
    """The weather by quantity, possible year and day. ET and rain have no gaps."""
    knows_rain: bool


def estimate_climate(
    site: Site, records: Sequence[WeatherRecord], span: Ordinals, today: date, *, replay: bool
) -> ClimateEstimate:
    """Estimate the climate of the days of `span`. A `replay` avoids later years if it can."""
    others = _other_years(records, span, replay)
    usual_et_mm, basis = np.full(span.size, np.nan), np.empty(span.size, object)
    for name, et_mm in _et_estimates(site, records, span, today, others):
        if et_mm is not None:
            gaps = np.isnan(usual_et_mm)
            usual_et_mm[gaps], basis[gaps] = et_mm[gaps], name
        if not np.isnan(usual_et_mm).any():
            break

    years = _well_recorded(others, span >= min(today.toordinal(), span[-1]))
    if site.weather.normals and years.shape[1] < _ENOUGH_YEARS:
        rain_mm = _synthetic_rain_mm(site.weather.normals.rain_mm)[:, _day_of_year(span) - 1]
        years = np.hstack([years, _with_rain(rain_mm)])
    knows_rain = bool(years.size)
    years = years if knows_rain else _with_rain(np.zeros((1, span.size)))
    years[ET], years[RAIN] = first_known(years[ET], usual_et_mm), np.nan_to_num(years[RAIN])
    return ClimateEstimate(usual_et_mm, tuple(basis), years, knows_rain)


def _et_estimates(
    site: Site, records: Sequence[WeatherRecord], span: Ordinals, today: date, others: Floats
) -> Iterator[tuple[Basis, Floats | None]]:
    """Yield the estimates of each day's ET, the best first. NaN marks a day with none."""
    counts = np.count_nonzero(~np.isnan(others[ET]), axis=0)
    yield "other years", np.nansum(others[ET], axis=0) / np.where(counts, counts, np.nan)
    yield "monthly normals", _normal_et_mm(site, span)
    yield "the last days", _trailing_et_mm(records, span, today)
    yield "a rough guess", _guessed_et_mm(site, span)


def _other_years(records: Sequence[WeatherRecord], span: Ordinals, replay: bool) -> Floats:
    """Return the span's days in the other years on record, the latest year first."""
    ends = [int(day) for record in records if record.days.size for day in record.days[[0, -1]]]
    earliest = floor((min(ends, default=span[0]) - span[-1]) / YEAR_DAYS)
    latest = ceil((max(ends, default=span[0]) - span[0]) / YEAR_DAYS)
    shifts = np.array([n for n in range(latest, earliest - 1, -1) if n], np.int64)
    days = span + np.round(shifts * YEAR_DAYS).astype(np.int64)[:, None]
    years = _values_on(records, days)
    kept = ~np.isnan(years[[ET, RAIN]]).all(axis=(0, 2))
    # A replay is a fair test only if it knows no more than the farmer did.
    if replay and np.count_nonzero(kept & (shifts < 0)) >= _ENOUGH_YEARS:
        kept &= shifts < 0
    return years[:, np.flatnonzero(kept)[:_MOST_YEARS]]


def _values_on(records: Sequence[WeatherRecord], days: Ordinals) -> Floats:
    filled = [record for record in records if record.days.size] or [WeatherRecord()]
    return first_known(*(record.on(days) for record in filled))


def _well_recorded(years: Floats, ahead: NDArray[np.bool_]) -> Floats:
    """Return the years with rain on record for nearly all the days ahead, or else for half."""
    share = (~np.isnan(years[RAIN]))[:, ahead].mean(axis=1)
    return years[:, share >= (0.9 if (share >= 0.9).any() else 0.5)]


def _with_rain(rain_mm: Floats) -> Floats:
    years = np.full((len(QUANTITIES), *rain_mm.shape), np.nan)
    years[RAIN] = rain_mm
    return years


def _trailing_et_mm(records: Sequence[WeatherRecord], span: Ordinals, today: date) -> Floats | None:
    """Return the mean ET of the last days on record, unless they are of some other season."""
    days = np.arange(min(span[0], today.toordinal()) - 60, min(today.toordinal(), span[-1] + 1))
    et_mm = _values_on(records, days)[ET]
    known = ~np.isnan(et_mm)
    if not known.any():
        return None
    # For each day, the known days before it; for days before the first, the first known days.
    counts = np.maximum(np.searchsorted(days[known], span), min(_TRAILING_DAYS, known.sum()))
    starts = np.maximum(counts - _TRAILING_DAYS, 0)
    sums = np.concatenate([[0], np.cumsum(et_mm[known])])
    return np.asarray((sums[counts] - sums[starts]) / (counts - starts))


def _day_of_year(days: Ordinals) -> Ordinals:
    """Return the day of the year, from 1 to 365."""
    dates = (days - _UNIX_EPOCH).astype("datetime64[D]")
    since_new_year: Ordinals = (dates - dates.astype("datetime64[Y]")).astype(np.int64)
    return np.minimum(since_new_year + 1, 365)


def interpolate_months(monthly: Sequence[float] | Floats, days: Ordinals) -> Floats:
    """Return the value of each day, given those of the middles of the twelve months."""
    return np.interp(_day_of_year(days), _MID_MONTHS, monthly, period=365)


def _normal_et_mm(site: Site, days: Ordinals) -> Floats | None:
    """Return the ET by the site's monthly normals, or None if they are not enough."""
    normals, latitude = site.weather.normals or NormalsConfig(), site.place.latitude
    if normals.et0_mm_day:
        return interpolate_months(normals.et0_mm_day, days) * _reference_ratio(site)
    if normals.tmax_c and normals.tmin_c and latitude is not None:
        high_c, low_c = (interpolate_months(c, days) for c in (normals.tmax_c, normals.tmin_c))
        return _from_temperatures(site, latitude, days, high_c, low_c)
    return None


def _guessed_et_mm(site: Site, days: Ordinals) -> Floats:
    """Return the ET of a typical inland climate: colder and more seasonal far from the tropics."""
    if (latitude := site.place.latitude) is None:
        return np.full(days.shape, _SUMMER_ET0_MM * _reference_ratio(site))
    summer = np.cos(2 * np.pi * (_day_of_year(days) - 200) / 365)
    year_c = 27 - 0.55 * max(abs(latitude) - 16, 0) - 0.003 * site.place.elevation_m
    mean_c = year_c + 0.28 * latitude * summer
    return _from_temperatures(site, latitude, days, mean_c + 6.5, mean_c - 6.5)


def _reference_ratio(site: Site) -> float:
    return TALL_TO_SHORT_RATIO if site.weather.reference == "tall" else 1


def _from_temperatures(
    site: Site, latitude: float, days: Ordinals, high_c: Floats, low_c: Floats
) -> Floats:
    air = PenmanInputs(_day_of_year(days).astype(np.float64), high_c, low_c)
    tall = site.weather.reference == "tall"
    return reference_et(air, latitude, site.place.elevation_m, tall=tall)[0]


@lru_cache(maxsize=4)
def _synthetic_rain_mm(monthly_mm: tuple[float, ...]) -> Floats:
    """Return a row of daily rain for each synthetic year.

    The rain comes in showers, since a little on every day would all evaporate. The seed is fixed,
    so that the advice does not change from call to call.
    """
    rng = np.random.default_rng(0)
    months = []
    for total_mm, length in zip(monthly_mm, _MONTH_DAYS, strict=True):
        cells = _RAIN_YEARS * length
        showers = int(np.clip(_RAIN_YEARS * total_mm / _WET_DAY_MM, 1, 0.7 * cells))
        rain_mm = np.zeros(cells)
        rain_mm[rng.choice(cells, showers, replace=False)] = rng.exponential(size=showers)
        months.append(rain_mm.reshape(-1, length) * _RAIN_YEARS * total_mm / rain_mm.sum())
    return np.hstack(months)
