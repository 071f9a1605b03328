"""One day of the FAO-56 balance with lasting effects of water stress, for a batch of plans.

A drying soil first slows the growth of leaves, so the crop stays small and needs less water. A
drier soil closes the stomata. Each such day costs a share of the harvest that grows with the square
of the stress, so a short and severe shortage does more harm than a long and mild one.

In the day's `GROWTH` record, `grown` is the size of an unstressed canopy, from seedling (0) to full
(1). It goes on past 1 for as long as a stunted canopy can still catch up. `growing` is its daily
increase, and `sensitivity` is the share of the harvest that a day without any water costs. `gain`
is the day's part of the crop's `deficit_gain`.
"""

import numpy as np

from mirab.optimizers.compiled import inner_kernel
from mirab.optimizers.crop.models.dtypes import ONE, ZERO, Record

_USUAL_DEMAND_MM = np.float32(5)
_FRACTION_PER_MM = np.float32(0.03)
_FRACTION_RANGE = np.float32(0.1), np.float32(0.9)
"""The depletion fraction is lower on a day of higher demand, as under FAO-56's table 22."""
_LEAFING_MARGIN = np.float32(0.27)
_MOST_STUNTING = np.float32(1.25)
"""In a soil that is `_LEAFING_MARGIN` drier than where the stomata begin to close, a day costs this
many days of leaf growth. Above 1, leaves are shed."""
_LEAST_LEAF = np.float32(0.25)
"""A floor on the leaves. A crop that the balance wrongly took for dead would get no more water."""


@inner_kernel
def stress_canopy(
    soils: Record, plans: int, field: Record, growth: Record, forcing: Record
) -> None:
    """Apply the day's water stress to the leaves and the harvest, and set the transpiration."""
    demand_mm, rain_mm, per_taw_mm = forcing.transpiration_mm, forcing.rain_mm, ONE / growth.taw_mm
    p = field.depletion_fraction + _FRACTION_PER_MM * (_USUAL_DEMAND_MM - forcing.reference_mm)
    p = min(max(p, _FRACTION_RANGE[0]), _FRACTION_RANGE[1])
    closing, slowing = ONE / (ONE - p), ONE / (p + _LEAFING_MARGIN)
    grown, sensitivity, seedling = growth.grown, growth.sensitivity, field.seedling
    stunting, gain = _MOST_STUNTING * growth.growing, growth.gain
    per_full_leaf = ONE / (seedling + (ONE - seedling) * min(max(grown, ZERO), ONE))
    for plan in range(plans):
        water_mm = rain_mm + soils.irrigation_mm[plan]
        dryness = min(max(soils.depletion_mm[0, plan] - water_mm, ZERO) * per_taw_mm, ONE)
        ks, slowed = min((ONE - dryness) * closing, ONE), min(dryness * slowing, ONE)
        size = min(max(grown - soils.stunted[plan], ZERO), ONE)
        leaf = max((seedling + (ONE - seedling) * size) * per_full_leaf, _LEAST_LEAF)
        soils.stunted[plan] += stunting * slowed * slowed * slowed
        loss = sensitivity * (ONE - ks) * (ONE - ks) - gain * slowed * slowed
        soils.unfilled[plan] += (ONE - soils.unfilled[plan]) * loss
        soils.canopy[plan], soils.transpiration_mm[plan] = leaf, ks * leaf * demand_mm
