"""One day of the layered balance of Qie, Han and Wu (2011), in every lane at once."""

import numpy as np

from mirab.optimizers.compiled import kernel
from mirab.optimizers.crop.tables import LANES, ONE, TINY, ZERO, Record

_FREE_SHARE = np.float32(0.5)
"""The crop transpires freely while this share of the root zone's water is left."""
WILTING_SHARE = np.float32(0.01)


@kernel
def layered_day(soils: Record, field: Record, roots: Record, sky: Record) -> None:
    rain_mm, rise_mm, last = sky.rain_mm, field.rise_mm, field.stores - 1
    for lane in range(LANES):
        soils.drainage_mm[lane] = rain_mm + soils.irrigation_mm[lane]
    for layer in range(field.stores):
        rising_mm = rise_mm if layer == last else ZERO
        for lane in range(LANES):
            arriving_mm = soils.drainage_mm[lane] + rising_mm
            kept_mm = min(arriving_mm, soils.depletion_mm[layer, lane])
            soils.depletion_mm[layer, lane] -= kept_mm
            soils.drainage_mm[lane] = arriving_mm - kept_mm

    demand_mm, driest_mm = sky.ceiling_mm - sky.transpiration_mm, field.evaporable_mm
    for lane in range(LANES):
        depletion_mm = soils.depletion_mm[0, lane]
        days = soils.drying_days[lane] * np.float32(depletion_mm > ZERO) + ONE
        evaporation_mm = min(demand_mm / np.sqrt(days), max(driest_mm - depletion_mm, ZERO))
        soils.drying_days[lane] = days
        soils.evaporation_mm[lane] = evaporation_mm
        soils.depletion_mm[0, lane] = depletion_mm + evaporation_mm
        soils.available_mm[lane] = ZERO

    for layer in range(field.stores):
        rooted, capacity_mm = roots.rooted[layer], roots.capacity_mm[layer]
        for lane in range(LANES):
            reachable_mm = rooted * max(capacity_mm - soils.depletion_mm[layer, lane], ZERO)
            soils.uptake_mm[layer, lane] = reachable_mm
            soils.available_mm[lane] += reachable_mm

    demand_mm, wilting_mm = sky.transpiration_mm, WILTING_SHARE * roots.zone_mm
    rate = demand_mm / (_FREE_SHARE * roots.zone_mm)
    for lane in range(LANES):
        available_mm = soils.available_mm[lane]
        supply_mm = max(rate * available_mm, rain_mm + soils.irrigation_mm[lane])
        transpiration_mm = min(min(demand_mm, supply_mm), available_mm)
        soils.transpiration_mm[lane] = transpiration_mm
        soils.drawn[lane] = transpiration_mm / max(available_mm, TINY)
        soils.wilted[lane] += np.float32(available_mm < wilting_mm)

    for layer in range(field.stores):
        for lane in range(LANES):
            soils.uptake_mm[layer, lane] *= soils.drawn[lane]
            soils.depletion_mm[layer, lane] += soils.uptake_mm[layer, lane]
