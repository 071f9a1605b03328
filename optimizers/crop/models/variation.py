"""Make a planting whose crop and soil differ from the stated ones in a plausible way."""

from dataclasses import replace

from mirab.optimizers.crop.records import Crop, Layer, Planting, Soil, Variation

_MOST_OF_MID_SEASON = 0.75
"""Slow development takes at most this share of the mid-season."""


def varied(planting: Planting, variation: Variation) -> Planting:
    """Return the planting with a variation applied. The season keeps its length."""
    crop = _varied_crop(planting.crop, variation)
    return replace(planting, crop=crop, soil=_varied_soil(planting.soil, crop, variation.capacity))


def _varied_crop(crop: Crop, variation: Variation) -> Crop:
    initial, development, mid, late = crop.stage_days
    factor = min(variation.development, 1 + _MOST_OF_MID_SEASON * mid / (initial + development))
    first, both = round(factor * initial), round(factor * (initial + development))
    first_m, full_m = crop.root_depth_m
    a, b, c, d = (index * by for index, by in zip(crop.jensen, variation.jensen, strict=True))
    x, y, z = (kcb * by for kcb, by in zip(crop.kcb, variation.kcb, strict=True))
    return replace(
        crop,
        stage_days=(first, both - first, initial + development + mid - both, late),
        kcb=(x, y, z),
        root_depth_m=(first_m, max(full_m * variation.roots, first_m)),
        jensen=(a, b, c, d),
        depletion_fraction=crop.depletion_fraction + variation.depletion_fraction,
        stunting=crop.stunting * variation.stunting,
        deficit_gain=crop.deficit_gain + variation.deficit_gain,
    )


def _varied_soil(soil: Soil, crop: Crop, capacity: float) -> Soil:
    def content(layer: Layer, stated: float) -> float:
        return layer.wilting_point + capacity * (stated - layer.wilting_point)

    layers = [
        replace(
            layer,
            field_capacity=content(layer, layer.field_capacity),
            initial=None if layer.initial is None else content(layer, layer.initial),
        )
        for layer in soil.layers
    ]
    if soil.goes_deeper:
        bottom_cm = max(layers[-1].bottom_cm, 100 * crop.root_depth_m[1])
        layers[-1] = replace(layers[-1], bottom_cm=bottom_cm)
    return replace(soil, layers=tuple(layers))
