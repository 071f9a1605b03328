"""A planting and its weather as the kernels read them.

These are numpy records and not tuples of arrays. A record's fields lie at fixed offsets, so the
compiler knows that they do not overlap, and vectorises a loop over `LANES` with no checks.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.crop import growth
from mirab.optimizers.crop.records import MOST_LAYERS, Floats, Model, Planting, State, Weather

Record: TypeAlias = Any
"""One element of an array of records, whose fields the type checker cannot see."""
Records: TypeAlias = Any
Singles = NDArray[np.float32]

LANES = 40
"""Plans simulated side by side."""
ZERO, ONE, TINY = np.float32(0), np.float32(1), np.float32(1e-9)
"""Plain literals are doubles, and would halve the lanes in a vector."""
LAYERED, FAO56, CANOPY = range(len(get_args(Model)))

_WETTING_RAIN_MM = 3.0
_BARE_SOIL_KCB = 0.2


def _layout(shape: tuple[int, ...], names: str) -> list[tuple[str, str, tuple[int, ...]]]:
    return [(name, "f4", shape) for name in names.split()]


FIELD = np.dtype(
    [("model", "i4"), ("stores", "i4")]
    + _layout((), "efficiency wetted_fraction rise_mm depletion_fraction evaporation_weight")
    + _layout((), "evaporable_mm readily_evaporable_mm")
    + _layout((4,), "jensen")
)
ROOTS = np.dtype(
    [("stage", "i4")]
    + _layout((), "zone_mm newly_rooted leafing regrowth")
    + _layout((MOST_LAYERS,), "rooted capacity_mm bottom_cm")
)
"""A day's stores. A capacity is the water between field capacity and wilting point."""
SKY = np.dtype(_layout((), "reference_mm transpiration_mm ceiling_mm cover rain_mm rain_wets"))
"""A day's weather: what an unstressed crop transpires, and the most that crop and soil can use."""
SOILS = np.dtype(
    _layout((MOST_LAYERS, LANES), "depletion_mm uptake_mm")
    + _layout((4, LANES), "actual_mm")
    + _layout((LANES,), "drying_days surface_depletion_mm wetted_fraction canopy wilted")
    + _layout((LANES,), "irrigation_mm evaporation_mm transpiration_mm drainage_mm")
    + _layout((LANES,), "potential_mm available_mm drawn extra")
)
"""`LANES` copies of the soil's state, with the flows of the day last simulated."""


class Tables(NamedTuple):
    field: Records
    """Of one element."""
    roots: Records
    """By day."""
    skies: Records
    """By weather year and day."""


def tabulate(planting: Planting, years: Sequence[Weather], days: range) -> Tables:
    """Only the weather of `days` is read."""
    skies = np.zeros((len(years), planting.crop.season_days), SKY)
    for sky, weather in zip(skies, years, strict=True):
        _fill_sky(sky[days.start : days.stop], planting, weather, slice(days.start, days.stop))
    return Tables(_field(planting), _roots(planting), skies.view(np.recarray))


def soils_in(planting: Planting, state: State) -> Records:
    """One `SOILS` record, with every lane in the given state."""
    soils = np.zeros(1, SOILS)
    stores = growth.stores(planting, state.day)
    for index, (store, water_mm) in enumerate(zip(stores, state.water_mm, strict=True)):
        soils["depletion_mm"][0, index] = store.field_capacity_mm - water_mm
    for name in ("drying_days", "surface_depletion_mm", "wetted_fraction", "canopy"):
        soils[name] = getattr(state, name)
    soils["actual_mm"][0] = np.array(state.actual_mm)[:, None]
    return soils.view(np.recarray)


def evaporable_mm(planting: Planting) -> float:
    """What the surface gives up in drying to half its wilting point; FAO-56, equation 73."""
    soil = planting.soil
    layered = planting.model == "layered"
    depth_cm = soil.layers[0].bottom_cm if layered else soil.evaporation_depth_cm
    contents = [layer.field_capacity - layer.wilting_point / 2 for layer in soil.layers]
    return growth.held_mm(soil, contents, 0, depth_cm)


def runoff_mm(rain_mm: Floats, curve_number: float | None) -> Floats:
    """By the SCS curve number method, for soil of average wetness."""
    if curve_number is None:
        return np.zeros_like(rain_mm)
    retention_mm = 254 * (100 / curve_number - 1)
    excess_mm = np.maximum(rain_mm - 0.2 * retention_mm, 0)
    return excess_mm**2 / np.maximum(excess_mm + retention_mm, 1e-9)


@lru_cache(maxsize=64)
def _field(planting: Planting) -> Records:
    field = np.zeros(1, FIELD).view(np.recarray)
    field.model = get_args(Model).index(planting.model)
    field.stores = len(growth.stores(planting, 0))
    field.efficiency = planting.efficiency
    field.wetted_fraction = planting.wetted_fraction
    field.rise_mm = planting.soil.groundwater_rise_mm_day
    field.depletion_fraction = planting.crop.depletion_fraction
    field.evaporation_weight = planting.yield_basis == "evapotranspiration"
    field.evaporable_mm = total_mm = evaporable_mm(planting)
    field.readily_evaporable_mm = min(planting.soil.readily_evaporable_mm, 0.99 * total_mm)
    field.jensen = planting.crop.jensen
    return field


@lru_cache(maxsize=64)
def _roots(planting: Planting) -> Records:
    roots = np.zeros(planting.crop.season_days, ROOTS).view(np.recarray)
    by_day = growth.stores_by_day(planting)
    used = slice(len(by_day[0]))
    roots.stage = growth.stage_by_day(planting.crop)
    roots.rooted[:, used] = [[store.rooted for store in day] for day in by_day]
    roots.bottom_cm[:, used] = [[store.bottom_cm for store in day] for day in by_day]
    roots.capacity_mm[:, used] = [[store.capacity_mm for store in day] for day in by_day]
    roots.zone_mm = (roots.rooted * roots.capacity_mm).sum(axis=1)
    unrooted_mm = roots.capacity_mm[:, 1]
    roots.newly_rooted[1:] = -np.diff(unrooted_mm) / np.maximum(unrooted_mm[:-1], TINY)
    return roots


def _fill_sky(sky: Records, planting: Planting, weather: Weather, days: slice) -> None:
    crop = planting.crop
    reference_mm, rain_mm = weather.reference_mm[days], weather.rain_mm[days]
    if len(reference_mm) < len(sky) or not np.isfinite(reference_mm + rain_mm).all():
        raise ValueError(
            f"the weather must give ET and rain for days {days.start} to {days.stop - 1}"
        )
    reference_mm = np.maximum(reference_mm, 0)
    kcb = growth.kcb_by_day(crop)[days]
    height_m = growth.size_by_day(crop, crop.height_m)[days]
    ceiling = np.maximum(_wet_soil_kc(planting, weather, days, height_m), kcb + 0.05)
    bare = min(crop.kcb[0], _BARE_SOIL_KCB)
    cover = (np.maximum(kcb - bare, 0) / np.maximum(ceiling - bare, 0.05)) ** (1 + height_m / 2)
    sky["reference_mm"] = reference_mm
    sky["transpiration_mm"] = kcb * reference_mm
    sky["ceiling_mm"] = ceiling * reference_mm
    sky["cover"] = np.minimum(cover, 0.99)  # FAO-56, equation 76
    sky["rain_mm"] = rain_mm - runoff_mm(rain_mm, planting.soil.curve_number)
    sky["rain_wets"] = rain_mm >= _WETTING_RAIN_MM


def _wet_soil_kc(
    planting: Planting, weather: Weather, days: slice, height_m: Floats
) -> Floats | float:
    """FAO-56, equation 72."""
    if planting.tall_reference:
        return 1.0
    if planting.model == "layered":
        return 1.2
    wind_m_s = np.clip(_or_usual(weather.wind_m_s, days, 2.0), 1, 6)
    rhmin_pct = np.clip(_or_usual(weather.rhmin_pct, days, 45.0), 20, 80)
    return 1.2 + (0.04 * (wind_m_s - 2) - 0.004 * (rhmin_pct - 45)) * (height_m / 3) ** 0.3


def _or_usual(values: Floats | None, days: slice, usual: float) -> Floats | float:
    return usual if values is None else np.where(np.isnan(values[days]), usual, values[days])
