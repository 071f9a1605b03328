"""A planting and its weather, worked out once into the records that the kernels read."""

from collections.abc import Sequence
from functools import lru_cache
from typing import get_args

import numpy as np

from mirab.optimizers.crop.models import growth
from mirab.optimizers.crop.models.forcing import skies
from mirab.optimizers.crop.models.layouts import (
    CARRIED,
    FIELD,
    GROWTH,
    LANES,
    SOIL,
    SOILS,
    TINY,
    Records,
    Tables,
    aligned,
)
from mirab.optimizers.crop.records import Model, Planting, State, Weather

_TOPSOIL_CM = 20
_LEAFING_SHARE = 0.42
"""Of the mid-season. Until then a crop that fell behind can still put out leaves."""


def tabulate(planting: Planting, years: Sequence[Weather], days: range) -> Tables:
    """Only the weather of `days` is read."""
    return Tables(_field(planting), _growth(planting), skies(planting, years, days))


def soils_in(planting: Planting, state: State) -> Records:
    """Two `SOILS` records, one to keep and one to work on, with every lane in the state."""
    soil = np.zeros(1, SOIL)
    stores = growth.stores(planting, state.day)
    for index, (store, water_mm) in enumerate(zip(stores, state.water_mm, strict=True)):
        soil["depletion_mm"][0, index] = store.field_capacity_mm - water_mm
    for name in CARRIED:
        soil[name] = getattr(state, name)
    soil["leaf"] = 1
    soil["actual_mm"] = state.actual_mm
    soils = aligned(2, SOILS)
    soils.view(np.float32).reshape(2, -1, LANES)[:] = soil.view(np.float32)[:, None]
    return soils


def evaporable_mm(planting: Planting) -> float:
    """What the surface gives up in drying to half its wilting point; FAO-56, equation 73."""
    soil = planting.soil
    layered = planting.model == "layered"
    depth_cm = soil.layers[0].bottom_cm if layered else soil.evaporation_depth_cm
    contents = [layer.field_capacity - layer.wilting_point / 2 for layer in soil.layers]
    return growth.held_mm(soil, contents, 0, depth_cm)


@lru_cache(maxsize=64)
def _field(planting: Planting) -> Records:
    crop, soil = planting.crop, planting.soil
    usable = [layer.field_capacity - layer.wilting_point for layer in soil.layers]
    field = np.zeros(1, FIELD)
    field["model"] = get_args(Model).index(planting.model)
    field["stores"] = len(growth.stores(planting, 0))
    field["efficiency"] = planting.efficiency
    field["wetted_fraction"] = planting.wetted_fraction
    field["rise_mm"] = soil.groundwater_rise_mm_day
    field["depletion_fraction"] = crop.depletion_fraction
    field["evaporable_mm"] = total_mm = evaporable_mm(planting)
    field["readily_evaporable_mm"] = min(soil.readily_evaporable_mm, 0.99 * total_mm)
    field["topsoil_mm"] = growth.held_mm(soil, usable, 0, _TOPSOIL_CM)
    field["seedling"] = np.clip(crop.kcb[0] / max(crop.kcb[1], 0.01), 0.01, 1)
    field["evaporation_weight"] = planting.basis == "evapotranspiration"
    field["jensen"] = crop.jensen
    return field


@lru_cache(maxsize=64)
def _growth(planting: Planting) -> Records:
    days = np.zeros(planting.crop.season_days, GROWTH)
    stores = growth.stores_by_day(planting)
    days["stage"] = growth.stage_by_day(planting.crop)
    for name in ("rooted", "capacity_mm", "bottom_cm"):
        days[name][:, : len(stores[0])] = [[getattr(one, name) for one in day] for day in stores]
    days["zone_mm"] = (days["rooted"] * days["capacity_mm"]).sum(axis=1)
    unrooted_mm = days["capacity_mm"][:, 1]
    days["newly_rooted"][1:] = -np.diff(unrooted_mm) / np.maximum(unrooted_mm[:-1], TINY)

    day = np.arange(len(days))
    initial, development, mid, _ = planting.crop.stage_days
    last_leaf = initial + development + _LEAFING_SHARE * mid
    days["grown"] = (np.minimum(day, last_leaf) - initial) / max(development, 1)
    days["growing"] = (day < last_leaf) / max(development, 1)
    filling = day >= initial + development + mid / 2
    days["filling"] = filling / max(filling.sum(), 1)
    return days
