"""One day of the FAO-56 balance with lasting effects of water stress, for a batch of plans.

A drying soil first slows the growth of leaves, so the crop stays small and needs less water. A
drier soil closes the stomata. If that goes on without a break, the leaves die faster and faster,
and the grain is left unfilled. Fresh water in the topsoil lessens all three effects while it lasts.

In the day's `GROWTH` record, `grown` is the size of an unstressed canopy, from seedling (0) to full
(1). It goes on past 1 for as long as a stunted canopy can still catch up. `growing` is its daily
increase, and `filling` is the day's share of the period in which the yield forms.
"""

import numpy as np

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.crop.models.dtypes import ONE, ZERO, Record
from mirab.optimizers.crop.models.fao56 import evaporate, update_zone

_USUAL_DEMAND_MM = np.float32(5)
_FRACTION_PER_MM = np.float32(0.03)
_FRACTION_RANGE = np.float32(0.1), np.float32(0.9)
"""The depletion fraction is lower on a day of higher demand, as under FAO-56's table 22."""
_LEAFING_MARGIN = np.float32(0.12)
"""New leaves stop when the soil is this much drier than where the stomata begin to close."""
_STRESS_GAIN = np.float32(2)
"""A day counts as a whole day of water stress when transpiration is halved."""
_WITHERING = np.float32(3 / 36**3)
"""Thirty-six days of water stress in a row kill a full canopy."""
_LEAST_LEAF = np.float32(0.25)
"""A floor on the leaves. A crop that the balance wrongly took for dead would get no more water."""


@lean_kernel
def canopy_day(soils: Record, plans: int, field: Record, growth: Record, forcing: Record) -> None:
    _stress_crop(soils, plans, field, growth, forcing)
    evaporate(soils, plans, field, forcing)
    update_zone(soils, plans, field, growth, forcing)
    for plan in range(plans):
        used_mm = soils.transpiration_mm[plan] + soils.evaporation_mm[plan]
        soils.fresh_mm[plan] = max(soils.fresh_mm[plan] - used_mm, ZERO)


@lean_kernel
def _stress_crop(soils: Record, plans: int, field: Record, growth: Record, forcing: Record) -> None:
    """Apply the day's water stress to the leaves, and set the transpiration."""
    demand_mm, rain_mm, topsoil_mm = forcing.transpiration_mm, forcing.rain_mm, field.topsoil_mm
    p = field.depletion_fraction + _FRACTION_PER_MM * (_USUAL_DEMAND_MM - forcing.reference_mm)
    p = min(max(p, _FRACTION_RANGE[0]), _FRACTION_RANGE[1])
    per_taw_mm, per_topsoil_mm = ONE / growth.taw_mm, ONE / topsoil_mm
    closing, slowing = ONE / (ONE - p), ONE / (p + _LEAFING_MARGIN)
    grown, growing, filling, seedling = growth.grown, growth.growing, growth.filling, field.seedling
    full_size = _clip_0_1(grown)
    per_full_leaf = ONE / (seedling + (ONE - seedling) * full_size)
    withering = _WITHERING * full_size
    for plan in range(plans):
        water_mm = rain_mm + soils.irrigation_mm[plan]
        fresh_mm = min(soils.fresh_mm[plan] + water_mm, topsoil_mm)
        dryness = max(soils.depletion_mm[0, plan] - water_mm, ZERO) * per_taw_mm
        dryness = min(dryness, ONE - fresh_mm * per_topsoil_mm)
        ks, slowed = _clip_0_1((ONE - dryness) * closing), _clip_0_1(dryness * slowing)
        size, green = _clip_0_1(grown - soils.stunted[plan]), soils.canopy[plan]
        leaf = max((seedling + (ONE - seedling) * size) * per_full_leaf * green, _LEAST_LEAF)
        stress = _clip_0_1(_STRESS_GAIN * (ONE - ks))
        thirsty_days = (soils.thirsty_days[plan] + stress) * stress
        green = max(green - withering * thirsty_days * thirsty_days, ZERO)
        soils.stunted[plan] += growing * slowed * slowed * slowed
        soils.unfilled[plan] += filling * (ONE - green)
        soils.thirsty_days[plan], soils.canopy[plan] = thirsty_days, green
        soils.leaf[plan], soils.fresh_mm[plan] = leaf, fresh_mm
        soils.transpiration_mm[plan] = ks * leaf * demand_mm


@lean_kernel
def _clip_0_1(value: np.float32) -> np.float32:
    return min(max(value, ZERO), ONE)
