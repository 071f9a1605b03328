"""One day of the FAO-56 balance for a crop that remembers thirst, in every lane at once.

A drying soil first slows new leaves, so the crop stays small and needs less. Drier still, it
closes the stomata; and if that goes on unbroken, the leaves die ever faster and the grain is left
unfilled. Fresh water in the topsoil eases all three while it lasts.

Of the day's `GROWTH` record, `grown` is how far an unstressed canopy is on its way from seedling
(0) to full (1), and runs on past 1 while one that lags may catch up. `growing` is a day's step on
that way, and `filling` the day's share of the time in which the harvest is laid down.
"""

import numpy as np

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.crop.models.fao56 import dry_surface, settle
from mirab.optimizers.crop.models.layouts import ONE, ZERO, Record

_USUAL_DEMAND_MM = np.float32(5)
_USABLE_PER_MM = np.float32(0.03)
_USABLE_RANGE = np.float32(0.1), np.float32(0.9)
"""On a day of higher demand the crop goes short sooner, as under FAO-56's table 22."""
_LEAFING_MARGIN = np.float32(0.12)
"""New leaves stop when the soil is this much drier than where the stomata begin to close."""
_THIRST_GAIN = np.float32(2)
"""A day counts as wholly thirsty when transpiration is halved."""
_WITHERING = np.float32(3 / 36**3)
"""Thirty-six thirsty days in a row kill a full canopy."""
_LEAST_LEAF = np.float32(0.25)
"""A crop that is given up for dead gets no water, and the balance may be wrong."""


@lean_kernel
def canopy_day(soils: Record, lanes: int, field: Record, growth: Record, sky: Record) -> None:
    _feel_the_soil(soils, lanes, field, growth, sky)
    dry_surface(soils, lanes, field, sky)
    settle(soils, lanes, field, growth, sky)
    for lane in range(lanes):
        used_mm = soils.transpiration_mm[lane] + soils.evaporation_mm[lane]
        soils.fresh_mm[lane] = max(soils.fresh_mm[lane] - used_mm, ZERO)


@lean_kernel
def _feel_the_soil(soils: Record, lanes: int, field: Record, growth: Record, sky: Record) -> None:
    demand_mm, rain_mm, topsoil_mm = sky.transpiration_mm, sky.rain_mm, field.topsoil_mm
    usable = field.depletion_fraction + _USABLE_PER_MM * (_USUAL_DEMAND_MM - sky.reference_mm)
    usable = min(max(usable, _USABLE_RANGE[0]), _USABLE_RANGE[1])
    per_zone_mm, per_topsoil_mm = ONE / growth.zone_mm, ONE / topsoil_mm
    closing, slowing = ONE / (ONE - usable), ONE / (usable + _LEAFING_MARGIN)
    grown, growing, filling, seedling = growth.grown, growth.growing, growth.filling, field.seedling
    full_size = _share(grown)
    per_full_leaf = ONE / (seedling + (ONE - seedling) * full_size)
    withering = _WITHERING * full_size
    for lane in range(lanes):
        water_mm = rain_mm + soils.irrigation_mm[lane]
        fresh_mm = min(soils.fresh_mm[lane] + water_mm, topsoil_mm)
        dryness = max(soils.depletion_mm[0, lane] - water_mm, ZERO) * per_zone_mm
        dryness = min(dryness, ONE - fresh_mm * per_topsoil_mm)
        ease, slowed = _share((ONE - dryness) * closing), _share(dryness * slowing)
        size, green = _share(grown - soils.stunted[lane]), soils.canopy[lane]
        leaf = max((seedling + (ONE - seedling) * size) * per_full_leaf * green, _LEAST_LEAF)
        thirst = _share(_THIRST_GAIN * (ONE - ease))
        thirsty_days = (soils.thirsty_days[lane] + thirst) * thirst
        green = max(green - withering * thirsty_days * thirsty_days, ZERO)
        soils.stunted[lane] += growing * slowed * slowed * slowed
        soils.unfilled[lane] += filling * (ONE - green)
        soils.thirsty_days[lane], soils.canopy[lane] = thirsty_days, green
        soils.leaf[lane], soils.fresh_mm[lane] = leaf, fresh_mm
        soils.transpiration_mm[lane] = ease * leaf * demand_mm


@lean_kernel
def _share(value: np.float32) -> np.float32:
    return min(max(value, ZERO), ONE)
