"""What each day's weather asks of a crop and gives to its soil."""

from collections.abc import Sequence

import numpy as np

from mirab.optimizers.crop.models.growth import kcb_by_day, size_by_day
from mirab.optimizers.crop.models.layouts import SKY, Records
from mirab.optimizers.crop.records import Floats, Planting, Weather

_WETTING_RAIN_MM = 3.0
_BARE_SOIL_KCB = 0.2
_MOST_SHADE = 0.95


def skies(planting: Planting, years: Sequence[Weather], span: range) -> Records:
    """`SKY` records by year and day of the season, blank outside `span`."""
    crop, days = planting.crop, slice(span.start, span.stop)
    reference_mm = np.maximum(_by_year([year.reference_mm for year in years], span), 0)
    rain_mm = _by_year([year.rain_mm for year in years], span)
    if not np.isfinite(reference_mm + rain_mm).all():
        raise ValueError(f"the weather must give ET and rain for days {span[0]} to {span[-1]}")
    kcb = kcb_by_day(crop)[days]
    height_m = size_by_day(crop, crop.height_m)[days]
    ceiling = np.maximum(_wet_soil_kc(planting, years, span, height_m), kcb + 0.05)
    table = np.zeros((len(years), crop.season_days), SKY)
    sky = table[:, days]
    sky["reference_mm"] = reference_mm * _grass_share(planting)
    sky["transpiration_mm"] = kcb * reference_mm
    sky["ceiling_mm"] = ceiling * reference_mm
    sky["cover"] = _cover(planting, kcb, ceiling, height_m)
    sky["rain_mm"] = rain_mm - _runoff_mm(rain_mm, planting.soil.curve_number)
    sky["rain_wets"] = rain_mm >= _WETTING_RAIN_MM
    return table


def _grass_share(planting: Planting) -> float:
    """Grass reference ET, as a share of the planting's own reference."""
    return 1 / 1.2 if planting.tall_reference else 1.0


def _wet_soil_kc(
    planting: Planting, years: Sequence[Weather], span: range, height_m: Floats
) -> Floats | float:
    """FAO-56, equation 72."""
    if planting.tall_reference:
        return 1.0
    if planting.model == "layered":
        return 1.2
    wind_m_s = np.nan_to_num(_by_year([year.wind_m_s for year in years], span), nan=2)
    rhmin_pct = np.nan_to_num(_by_year([year.rhmin_pct for year in years], span), nan=45)
    climate = 0.04 * (wind_m_s.clip(1, 6) - 2) - 0.004 * (rhmin_pct.clip(20, 80) - 45)
    return np.asarray(1.2 + climate * (height_m / 3) ** 0.3)


def _cover(planting: Planting, kcb: Floats, ceiling: Floats, height_m: Floats) -> Floats:
    """FAO-56, equation 76. For `canopy`, a crop that transpires as much as grass has closed."""
    bare = min(planting.crop.kcb[0], _BARE_SOIL_KCB)
    above_bare = np.maximum(kcb - bare, 0)
    if planting.model == "canopy":
        return np.minimum(above_bare / (_grass_share(planting) - bare), _MOST_SHADE)
    return np.minimum((above_bare / np.maximum(ceiling - bare, 0.05)) ** (1 + height_m / 2), 0.99)


def _runoff_mm(rain_mm: Floats, curve_number: float | None) -> Floats | float:
    """By the SCS curve number method, for soil of average wetness."""
    if curve_number is None:
        return 0.0
    retention_mm = 254 * (100 / curve_number - 1)
    excess_mm = np.maximum(rain_mm - 0.2 * retention_mm, 0)
    return np.asarray(excess_mm**2 / np.maximum(excess_mm + retention_mm, 1e-9))


def _by_year(series: Sequence[Floats | None], span: range) -> Floats:
    """A row for each year, with NaN where it has no value."""
    table = np.full((len(series), len(span)), np.nan)
    for row, values in zip(table, series, strict=True):
        known = np.zeros(0) if values is None else values[span.start : span.stop]
        row[: len(known)] = known
    return table
