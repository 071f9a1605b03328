"""Daily reference ET by Penman-Monteith, with FAO-56's estimates for missing data.

Equation numbers are those of FAO-56 (Allen, Pereira, Raes and Smith, 1998). The constants of the
tall reference, and the floor on relative sunshine, are ASCE-EWRI's (2005).
"""

from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.crop.records import Floats

Values = Floats | float

USUAL_WIND_M_S = 2.0


class EstimatedInput(IntFlag):
    """Flags for the estimates that took the place of missing measurements."""

    SUNSHINE_HOURS = 1
    TEMPERATURE_RANGE = 2
    NIGHT_TEMPERATURE = 4
    USUAL_WIND = 8


@dataclass(frozen=True)
class PenmanInputs:
    """The weather that Penman-Monteith needs.

    Each field has one value a day, or one for all days. NaN means that it was not measured.
    """

    day_of_year: Values
    tmax_c: Values
    tmin_c: Values
    solar_mj_m2: Values = np.nan
    sunshine_h: Values = np.nan
    vapour_kpa: Values = np.nan
    dew_c: Values = np.nan
    rhmax_pct: Values = np.nan
    rhmin_pct: Values = np.nan
    rhmean_pct: Values = np.nan
    wind_m_s: Values = np.nan
    """The wind speed at 2 m."""
    soil_heat_mj_m2: Values = 0.0


def reference_et(
    air: PenmanInputs, latitude: float, elevation_m: float, *, tall: bool = False
) -> tuple[Floats, NDArray[np.int64]]:
    """Return each day's reference ET in mm, and its `EstimatedInput` flags.

    The ET is NaN on a day that lacks either temperature. `tall` selects alfalfa instead of grass.
    """
    top_mj_m2 = extraterrestrial_mj_m2(latitude, air.day_of_year)
    from_sunshine = _solar_from_sunshine(air, latitude, top_mj_m2)
    from_range = 0.16 * np.sqrt(np.maximum(air.tmax_c - air.tmin_c, 0)) * top_mj_m2  # equation 50
    clear_mj_m2 = (0.75 + 2e-5 * elevation_m) * top_mj_m2  # equation 37
    solar_mj_m2 = first_known(air.solar_mj_m2, from_sunshine, np.minimum(from_range, clear_mj_m2))
    measured_kpa = measured_vapour_kpa(air)
    vapour_kpa = first_known(measured_kpa, saturation_vapour_kpa(air.tmin_c))  # equation 48
    net_mj_m2 = 0.77 * solar_mj_m2 - net_longwave_mj_m2(air, vapour_kpa, solar_mj_m2, clear_mj_m2)
    et_mm = _penman_monteith_mm(air, net_mj_m2, vapour_kpa, elevation_m, tall)
    no_solar, no_sunshine = np.isnan(air.solar_mj_m2), np.isnan(air.sunshine_h)
    estimated = (
        (no_solar & ~no_sunshine) * int(EstimatedInput.SUNSHINE_HOURS)
        + (no_solar & no_sunshine) * int(EstimatedInput.TEMPERATURE_RANGE)
        + np.isnan(measured_kpa) * int(EstimatedInput.NIGHT_TEMPERATURE)
        + np.isnan(air.wind_m_s) * int(EstimatedInput.USUAL_WIND)
    )
    return np.maximum(et_mm, 0), np.broadcast_to(estimated, et_mm.shape)


def _penman_monteith_mm(
    air: PenmanInputs, net_mj_m2: Floats, vapour_kpa: Floats, elevation_m: float, tall: bool
) -> Floats:
    """Return reference ET; equation 6."""
    numerator, denominator = (1600, 0.38) if tall else (900, 0.34)
    mean_c = (air.tmax_c + air.tmin_c) / 2
    slope = 4098 * saturation_vapour_kpa(mean_c) / (mean_c + 237.3) ** 2  # equation 13
    gamma = psychrometric_kpa_c(elevation_m)
    wind_m_s = first_known(air.wind_m_s, USUAL_WIND_M_S)
    deficit_kpa = np.maximum(_mean_saturation_kpa(air) - vapour_kpa, 0)
    radiant = 0.408 * slope * (net_mj_m2 - air.soil_heat_mj_m2)
    drying = gamma * numerator / (mean_c + 273) * wind_m_s * deficit_kpa
    return np.asarray((radiant + drying) / (slope + gamma * (1 + denominator * wind_m_s)))


def first_known(*choices: Values) -> Floats:
    """Return for each day the first of the choices that is not NaN."""
    known = np.asarray(choices[0], dtype=np.float64)
    for choice in choices[1:]:
        known = np.where(np.isnan(known), choice, known)
    return known


def psychrometric_kpa_c(elevation_m: float) -> float:
    """Return the psychrometric constant; equations 7 and 8."""
    return float(0.000665 * 101.3 * ((293 - 0.0065 * elevation_m) / 293) ** 5.26)


def saturation_vapour_kpa(air_c: Values) -> Floats:
    """Return the saturation vapour pressure; equation 11."""
    return np.asarray(0.6108 * np.exp(17.27 * air_c / (air_c + 237.3)))


def _mean_saturation_kpa(air: PenmanInputs) -> Floats:
    """Return the day's mean saturation vapour pressure; equation 12."""
    return (saturation_vapour_kpa(air.tmax_c) + saturation_vapour_kpa(air.tmin_c)) / 2


def measured_vapour_kpa(air: PenmanInputs) -> Floats:
    """Return the vapour pressure from each day's best humidity data; equations 14 and 17 to 19."""
    at_dawn_kpa = saturation_vapour_kpa(air.tmin_c) * air.rhmax_pct / 100
    at_noon_kpa = saturation_vapour_kpa(air.tmax_c) * air.rhmin_pct / 100
    return first_known(
        air.vapour_kpa,
        saturation_vapour_kpa(air.dew_c),
        (at_dawn_kpa + at_noon_kpa) / 2,
        at_dawn_kpa,
        _mean_saturation_kpa(air) * air.rhmean_pct / 100,
    )


def least_humidity_pct(air: PenmanInputs) -> Floats:
    """Return the least relative humidity: as measured, or else by equation 63."""
    from_vapour = 100 * measured_vapour_kpa(air) / saturation_vapour_kpa(air.tmax_c)
    return np.minimum(first_known(air.rhmin_pct, from_vapour), 100)


def wind_at_2m(wind_m_s: Values, height_m: float) -> Floats:
    """Convert a wind speed from the height of its measurement to 2 m; equation 47."""
    return np.asarray(wind_m_s * (1 if height_m == 2 else 4.87 / np.log(67.8 * height_m - 5.42)))


def _declination(day_of_year: Values) -> Floats:
    """Return the sun's declination in radians; equation 24."""
    return np.asarray(0.409 * np.sin(2 * np.pi * day_of_year / 365 - 1.39))


def _sunset_angle(latitude: float, day_of_year: Values) -> Floats:
    """Return the sunset hour angle; equation 25, limited for polar night and midnight sun."""
    cosine = -np.tan(np.radians(latitude)) * np.tan(_declination(day_of_year))
    return np.asarray(np.arccos(np.clip(cosine, -1, 1)))


def daylight_h(latitude: float, day_of_year: Values) -> Floats:
    """Return the length of the day; equation 34."""
    return 24 / np.pi * _sunset_angle(latitude, day_of_year)


def extraterrestrial_mj_m2(latitude: float, day_of_year: Values) -> Floats:
    """Return the radiation at the top of the atmosphere; equations 21 and 23."""
    phi, delta = np.radians(latitude), _declination(day_of_year)
    omega = _sunset_angle(latitude, day_of_year)
    inverse_distance = 1 + 0.033 * np.cos(2 * np.pi * day_of_year / 365)
    height = omega * np.sin(phi) * np.sin(delta) + np.cos(phi) * np.cos(delta) * np.sin(omega)
    return np.asarray(24 * 60 / np.pi * 0.0820 * inverse_distance * height)


def _solar_from_sunshine(air: PenmanInputs, latitude: float, top_mj_m2: Floats) -> Floats:
    """Estimate the solar radiation from the hours of sunshine; equation 35."""
    share = air.sunshine_h / np.maximum(daylight_h(latitude, air.day_of_year), 1e-6)
    return np.asarray((0.25 + 0.5 * np.minimum(share, 1)) * top_mj_m2)


def net_longwave_mj_m2(
    air: PenmanInputs, vapour_kpa: Values, solar_mj_m2: Values, clear_mj_m2: Values
) -> Floats:
    """Return the net outgoing longwave radiation; equation 39.

    The polar night counts as cloudy, because there is no sunlight from which to estimate the cloud.
    """
    clearness = np.clip(solar_mj_m2 / np.maximum(clear_mj_m2, 1e-6), 0.3, 1)
    emitted = 4.903e-9 * ((air.tmax_c + 273.16) ** 4 + (air.tmin_c + 273.16) ** 4) / 2
    return np.asarray(emitted * (0.34 - 0.14 * np.sqrt(vapour_kpa)) * (1.35 * clearness - 0.35))
