"""The crop's curves over its season, and the soil that its roots reach."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.crop.records import Crop, Floats, Planting, Soil, Store


def stage_by_day(crop: Crop) -> NDArray[np.int64]:
    return np.repeat(np.arange(4), crop.stage_days)


def kcb_by_day(crop: Crop) -> Floats:
    """Flat, rising, flat and falling; FAO-56, figure 34."""
    initial, mid, end = crop.kcb
    knots = np.cumsum(crop.stage_days)
    return np.interp(np.arange(crop.season_days), knots, [initial, mid, mid, end])


def size_by_day(crop: Crop, first_and_full: tuple[float, float]) -> Floats:
    """Of roots or height, growing evenly over the second stage."""
    return np.interp(np.arange(crop.season_days), np.cumsum(crop.stage_days[:2]), first_and_full)


def held_mm(soil: Soil, contents: list[float], top_cm: float, bottom_cm: float) -> float:
    """The water between two depths, given each layer's content in m³/m³."""
    total_mm, above_cm = 0.0, 0.0
    for layer, content in zip(soil.layers, contents, strict=True):
        shared_cm = min(layer.bottom_cm, bottom_cm) - max(above_cm, top_cm)
        total_mm += 10 * max(shared_cm, 0) * content
        above_cm = layer.bottom_cm
    return total_mm


def stores(planting: Planting, day: int) -> tuple[Store, ...]:
    """The slices of soil that `State.water_mm` refers to at the start of a day."""
    by_day = stores_by_day(planting)
    return by_day[min(max(day - 1, 0), len(by_day) - 1)]


@lru_cache(maxsize=64)
def stores_by_day(planting: Planting) -> tuple[tuple[Store, ...], ...]:
    """The soil's own layers for `layered`; otherwise the root zone and what roots will reach."""
    soil = planting.soil
    bottoms_cm = [layer.bottom_cm for layer in soil.layers]
    tips_cm = np.clip(100 * _root_depth_m(planting), 0.1, bottoms_cm[-1]).tolist()
    sliced = {
        tip_cm: _slices(
            soil, bottoms_cm if planting.model == "layered" else [tip_cm, max(tips_cm)], tip_cm
        )
        for tip_cm in set(tips_cm)
    }
    return tuple(sliced[tip_cm] for tip_cm in tips_cm)


def _root_depth_m(planting: Planting) -> Floats:
    """Under `canopy`, roots deepen from planting to the late stage, ever more slowly."""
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
