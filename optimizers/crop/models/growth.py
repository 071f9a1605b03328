"""The crop's curves over its season, and the soil that its roots reach."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.crop.records import Crop, Floats, Planting, Soil, Store


def stage_by_day(crop: Crop) -> NDArray[np.int64]:
    """Return the stage of each day, from 0 to 3."""
    return np.repeat(np.arange(4), crop.stage_days)


def kcb_by_day(crop: Crop) -> Floats:
    """Return Kcb for each day: flat, rising, flat and falling; FAO-56, figure 34."""
    initial, mid, end = crop.kcb
    knots = np.cumsum(crop.stage_days)
    return np.interp(np.arange(crop.season_days), knots, [initial, mid, mid, end])


def size_by_day(crop: Crop, first_and_full: tuple[float, float]) -> Floats:
    """Return the root depth or the height for each day. It grows evenly in the second stage."""
    return np.interp(np.arange(crop.season_days), np.cumsum(crop.stage_days[:2]), first_and_full)


def held_mm(soil: Soil, contents: list[float], top_cm: float, bottom_cm: float) -> float:
    """Return the water between two depths, given each layer's content in m³/m³."""
    total_mm, above_cm = 0.0, 0.0
    for layer, content in zip(soil.layers, contents, strict=True):
        shared_cm = min(layer.bottom_cm, bottom_cm) - max(above_cm, top_cm)
        total_mm += 10 * max(shared_cm, 0) * content
        above_cm = layer.bottom_cm
    return total_mm


def stores(planting: Planting, day: int) -> tuple[Store, ...]:
    """Return the slices of soil that `State.water_mm` refers to.

    Args:
        planting: The crop, its soil and the model.
        day: The day from planting, at whose start the state is.

    Returns:
        The stores from the top down, with their depths in cm and their water limits in mm.

    >>> from mirab.optimizers.crop import *
    >>> maize = Crop((20, 35, 40, 30), (0.15, 1.15, 0.5), (0.3, 1.2), (0.05, 0.3, 0.7, 0.15))
    >>> field = Planting(maize, Soil((Layer(120, field_capacity=0.28, wilting_point=0.12),)))
    >>> [(round(store.bottom_cm), round(store.capacity_mm)) for store in stores(field, 0)]
    [(30, 48), (120, 144)]
    """
    by_day = stores_by_day(planting)
    return by_day[min(max(day - 1, 0), len(by_day) - 1)]


@lru_cache(maxsize=64)
def stores_by_day(planting: Planting) -> tuple[tuple[Store, ...], ...]:
    """Return the stores of each day.

    Under `layered` they are the soil's own layers. Otherwise there are two: the root zone, and the
    soil that the roots will reach later.
    """
    soil = planting.soil
    bottoms_cm = [layer.bottom_cm for layer in soil.layers]
    tips_cm = np.clip(100 * _root_depth_m(planting), 0.1, bottoms_cm[-1]).tolist()
    sliced = {}
    for tip_cm in set(tips_cm):
        cuts_cm = bottoms_cm if planting.model == "layered" else [tip_cm, max(tips_cm)]
        sliced[tip_cm] = _slices(soil, cuts_cm, tip_cm)
    return tuple(sliced[tip_cm] for tip_cm in tips_cm)


def _root_depth_m(planting: Planting) -> Floats:
    """Return the root depth for each day.

    Under `canopy`, roots deepen from planting until the late stage, more and more slowly.
    """
    crop = planting.crop
    if planting.model != "canopy":
        return size_by_day(crop, crop.root_depth_m)
    age = np.arange(crop.season_days) / max(sum(crop.stage_days[:3]), 1)
    return np.interp(age**0.8, [0, 1], crop.root_depth_m)


def _slices(soil: Soil, bottoms_cm: list[float], tip_cm: float) -> tuple[Store, ...]:
    full = [layer.field_capacity for layer in soil.layers]
    wilting = [layer.wilting_point for layer in soil.layers]
    return tuple(
        Store(
            top,
            bottom,
            field_capacity_mm=held_mm(soil, full, top, bottom),
            wilting_point_mm=held_mm(soil, wilting, top, bottom),
            rooted=min((tip_cm - top) / (bottom - top), 1.0) if tip_cm > top else 0.0,
        )
        for top, bottom in zip([0.0, *bottoms_cm], bottoms_cm, strict=False)
    )
