"""What the weather may be on days that nobody has measured."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from math import ceil, floor
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mirab.config.site import Site
from mirab.optimizers.crop.models.reference_et import first_known
from mirab.optimizers.crop.records import Floats
from mirab.planning.weather.normals import guessed_et_mm, made_up_rain_mm, normal_et_mm
from mirab.planning.weather.record import ET, QUANTITIES, RAIN, Ordinals, WeatherRecord

MOST_YEARS = 30
TRAILING_DAYS = 14
_ENOUGH_YEARS = 3
_YEAR_DAYS = 365.2425

Basis = Literal["other years", "monthly normals", "the last days", "a rough guess"]


@dataclass(frozen=True, eq=False)
class Climate:
    usual_et_mm: Floats
    """For each day of the span."""
    basis: tuple[Basis, ...]
    """What each of those rests on."""
    years: Floats
    """By quantity, possible year and day. ET and rain have no gaps."""
    knows_rain: bool


def climate(
    site: Site, records: Sequence[WeatherRecord], span: Ordinals, today: date, *, blind: bool
) -> Climate:
    others = _other_years(records, span, blind)
    usual_et_mm, basis = np.full(span.size, np.nan), np.empty(span.size, object)
    for name, et_mm in _estimates(site, records, span, today, others):
        if et_mm is not None:
            gaps = np.isnan(usual_et_mm)
            usual_et_mm[gaps], basis[gaps] = et_mm[gaps], name
        if not np.isnan(usual_et_mm).any():
            break

    years = _well_recorded(others, span >= min(today.toordinal(), span[-1]))
    if site.weather.normals and years.shape[1] < _ENOUGH_YEARS:
        years = np.hstack([years, _with_rain(made_up_rain_mm(site.weather.normals, span))])
    knows_rain = bool(years.size)
    years = years if knows_rain else _with_rain(np.zeros((1, span.size)))
    years[ET], years[RAIN] = first_known(years[ET], usual_et_mm), np.nan_to_num(years[RAIN])
    return Climate(usual_et_mm, tuple(basis), years, knows_rain)


def _estimates(
    site: Site, records: Sequence[WeatherRecord], span: Ordinals, today: date, others: Floats
) -> Iterator[tuple[Basis, Floats | None]]:
    """Of each day's ET, the best first."""
    yield "other years", _mean(others[ET])
    yield "monthly normals", normal_et_mm(site, span)
    yield "the last days", _trailing_et_mm(records, span, today)
    yield "a rough guess", guessed_et_mm(site, span)


def _other_years(records: Sequence[WeatherRecord], span: Ordinals, blind: bool) -> Floats:
    """The span's days in the other years on record, the latest year first."""
    ends = [int(day) for record in records if record.days.size for day in record.days[[0, -1]]]
    earliest = floor((min(ends, default=span[0]) - span[-1]) / _YEAR_DAYS)
    latest = ceil((max(ends, default=span[0]) - span[0]) / _YEAR_DAYS)
    shifts = np.array([n for n in range(latest, earliest - 1, -1) if n], np.int64)
    days = span + np.round(shifts * _YEAR_DAYS).astype(np.int64)[:, None]
    years = _on(records, days)
    kept = ~np.isnan(years[[ET, RAIN]]).all(axis=(0, 2))
    # A replay is a fair trial only if it knows no more than the farmer did.
    if blind and np.count_nonzero(kept & (shifts < 0)) >= _ENOUGH_YEARS:
        kept &= shifts < 0
    return years[:, np.flatnonzero(kept)[:MOST_YEARS]]


def _on(records: Sequence[WeatherRecord], days: Ordinals) -> Floats:
    filled = [record for record in records if record.days.size] or [WeatherRecord()]
    return first_known(*(record.on(days) for record in filled))


def _well_recorded(years: Floats, ahead: NDArray[np.bool_]) -> Floats:
    """The years that have the rain of nearly all the days ahead; failing those, half of them."""
    share = (~np.isnan(years[RAIN]))[:, ahead].mean(axis=1)
    return years[:, share >= (0.9 if (share >= 0.9).any() else 0.5)]


def _with_rain(rain_mm: Floats) -> Floats:
    years = np.full((len(QUANTITIES), *rain_mm.shape), np.nan)
    years[RAIN] = rain_mm
    return years


def _mean(years: Floats) -> Floats:
    """Over the years that have each day; NaN if none has."""
    counts = np.count_nonzero(~np.isnan(years), axis=0)
    return np.asarray(np.nansum(years, axis=0) / np.where(counts, counts, np.nan))


def _trailing_et_mm(records: Sequence[WeatherRecord], span: Ordinals, today: date) -> Floats | None:
    """The mean of the last days on record, unless they are of some other season."""
    days = np.arange(min(span[0], today.toordinal()) - 60, min(today.toordinal(), span[-1] + 1))
    et_mm = _on(records, days)[ET]
    known = ~np.isnan(et_mm)
    if not known.any():
        return None
    # For each day, the known days before it; for days before the first, the first known days.
    counts = np.maximum(np.searchsorted(days[known], span), min(TRAILING_DAYS, known.sum()))
    starts = np.maximum(counts - TRAILING_DAYS, 0)
    sums = np.concatenate([[0], np.cumsum(et_mm[known])])
    return np.asarray((sums[counts] - sums[starts]) / (counts - starts))
