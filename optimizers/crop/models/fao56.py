"""One day of the FAO-56 dual crop coefficient balance, in every lane at once.

The first store is the root zone. The second is the soil that the roots have yet to reach.
"""

import numpy as np

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.crop.models.layouts import ONE, TINY, WILTING_SHARE, ZERO, Record

_LEAST_EXPOSED = np.float32(0.01)


@lean_kernel
def fao56_day(soils: Record, lanes: int, field: Record, growth: Record, sky: Record) -> None:
    demand_mm, zone_mm = sky.transpiration_mm, growth.zone_mm
    per_mm = ONE / max((ONE - field.depletion_fraction) * zone_mm, TINY)
    for lane in range(lanes):
        # Equation 84, on yesterday's depletion.
        ease = min(max((zone_mm - soils.depletion_mm[0, lane]) * per_mm, ZERO), ONE)
        soils.transpiration_mm[lane] = ease * demand_mm
    dry_surface(soils, lanes, field, sky)
    settle(soils, lanes, field, growth, sky)
    wilting_mm = WILTING_SHARE * zone_mm
    for lane in range(lanes):
        soils.wilted[lane] += np.float32(soils.available_mm[lane] < wilting_mm)


@lean_kernel
def dry_surface(soils: Record, lanes: int, field: Record, sky: Record) -> None:
    """Evaporation from the part of the surface that is both wetted and unshaded."""
    total_mm, irrigated = field.evaporable_mm, field.wetted_fraction
    per_mm, spread = ONE / (total_mm - field.readily_evaporable_mm), ONE / irrigated
    rain_mm, rain_wets, cover = sky.rain_mm, sky.rain_wets, sky.cover
    ceiling_mm, demand_mm = sky.ceiling_mm, sky.transpiration_mm
    for lane in range(lanes):
        irrigation_mm, leaf = soils.irrigation_mm[lane], soils.leaf[lane]
        depletion_mm, wetted = soils.surface_depletion_mm[lane], soils.wetted_fraction[lane]
        wetted = irrigated if irrigation_mm > ZERO else max(wetted, rain_wets)  # Table 20
        exposed = max(min(ONE - leaf * cover, wetted), _LEAST_EXPOSED)  # Equation 75
        ease = min((total_mm - depletion_mm) * per_mm, ONE)  # Equation 74
        evaporation_mm = min(ease * (ceiling_mm - leaf * demand_mm), exposed * ceiling_mm)
        depletion_mm = max(depletion_mm - rain_mm - irrigation_mm * spread, ZERO)  # Equation 77
        soils.surface_depletion_mm[lane] = min(depletion_mm + evaporation_mm / exposed, total_mm)
        soils.wetted_fraction[lane] = wetted
        soils.evaporation_mm[lane] = evaporation_mm


@lean_kernel
def settle(soils: Record, lanes: int, field: Record, growth: Record, sky: Record) -> None:
    """Equations 85 to 88. Where the book clips the depletion, we cut the use, so as to close."""
    zone_mm, newly_rooted = growth.zone_mm, growth.newly_rooted
    natural_mm = sky.rain_mm + field.rise_mm
    for lane in range(lanes):
        reached_mm = soils.depletion_mm[1, lane] * newly_rooted
        below_mm = soils.depletion_mm[1, lane] - reached_mm
        zone_depletion_mm = soils.depletion_mm[0, lane] + reached_mm
        zone_depletion_mm -= natural_mm + soils.irrigation_mm[lane]
        available_mm = max(zone_mm - zone_depletion_mm, ZERO)
        transpiration_mm = min(soils.transpiration_mm[lane], available_mm)
        evaporation_mm = min(soils.evaporation_mm[lane], available_mm - transpiration_mm)
        zone_depletion_mm += transpiration_mm + evaporation_mm
        below_mm += min(zone_depletion_mm, ZERO)
        soils.depletion_mm[0, lane] = max(zone_depletion_mm, ZERO)
        soils.depletion_mm[1, lane] = max(below_mm, ZERO)
        soils.drainage_mm[lane] = max(-below_mm, ZERO)
        soils.available_mm[lane] = available_mm
        soils.transpiration_mm[lane] = soils.reachable_mm[0, lane] = transpiration_mm
        soils.drawn[lane] = ONE
        soils.evaporation_mm[lane] = evaporation_mm
