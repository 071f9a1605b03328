"""A season's daily mean temperatures, as they are known on one day."""

from datetime import date

import numpy as np

from mirab.config.site import Site
from mirab.optimizers.crop.models.reference_et import first_known
from mirab.optimizers.crop.records import Floats
from mirab.planning.weather.climate import YEAR_DAYS, interpolate_months
from mirab.planning.weather.record import TMEAN, Ordinals, WeatherFacts
from mirab.planning.weather.sources import ranked_records

_USUAL_YEARS = 10


def mean_temperatures_c(
    site: Site, facts: WeatherFacts, first: date, days: int, today: date
) -> Floats:
    """Return the temperature of `days` days from `first`, or NaN where nothing tells it.

    A day takes the forecast, a measurement, the mean of earlier years or the monthly normals, in
    that order. A replay sees no measurement from its day on, not even one of a later year.
    """
    span = first.toordinal() + np.arange(days)
    records = [record for record in ranked_records(site, facts).values() if record.days.size]
    last_on_record = max((int(record.days[-1]) for record in records), default=0)
    latest = max(int((span[0] - last_on_record) / YEAR_DAYS), 1)
    years_back = np.array([0, *range(latest, latest + _USUAL_YEARS)])
    dates = span - np.round(years_back * YEAR_DAYS).astype(np.int64)[:, None]
    measured_c = first_known(np.full(dates.shape, np.nan), *(r.on(dates, TMEAN) for r in records))
    if facts.hidden_from:
        measured_c[dates >= facts.hidden_from.toordinal()] = np.nan
    forecast_c = np.where(span < today.toordinal(), np.nan, facts.forecast.on(span, TMEAN))
    return first_known(forecast_c, measured_c[0], _mean_c(measured_c[1:]), _normal_c(site, span))


def _mean_c(years_c: Floats) -> Floats:
    counts = np.count_nonzero(~np.isnan(years_c), axis=0)
    return np.asarray(np.nansum(years_c, axis=0) / np.where(counts, counts, np.nan))


def _normal_c(site: Site, span: Ordinals) -> Floats:
    normals = site.weather.normals
    if not (normals and normals.tmax_c and normals.tmin_c):
        return np.full(span.size, np.nan)
    return interpolate_months(np.add(normals.tmax_c, normals.tmin_c) / 2, span)
