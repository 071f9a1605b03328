"""One day of the layered balance of Qie, Han and Wu (2011), in every lane at once."""

import numpy as np

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.crop.models.layouts import FREE_SHARE, ONE, TINY, WILTING_SHARE, ZERO, Record


@lean_kernel
def layered_day(soils: Record, lanes: int, field: Record, growth: Record, sky: Record) -> None:
    _wet_and_dry_top(soils, lanes, field, growth, sky)
    _pass_down(soils, lanes, field, growth)
    _transpire(soils, lanes, field, growth, sky)


@lean_kernel
def _wet_and_dry_top(soils: Record, lanes: int, field: Record, growth: Record, sky: Record) -> None:
    natural_mm = sky.rain_mm + (field.rise_mm if field.stores == 1 else ZERO)
    demand_mm, driest_mm = sky.ceiling_mm - sky.transpiration_mm, field.evaporable_mm
    rooted, capacity_mm = growth.rooted[0], growth.capacity_mm[0]
    for lane in range(lanes):
        room_mm = soils.depletion_mm[0, lane] - (natural_mm + soils.irrigation_mm[lane])
        depletion_mm = max(room_mm, ZERO)
        days = soils.drying_days[lane] * np.float32(room_mm > ZERO) + ONE
        evaporation_mm = min(demand_mm / np.sqrt(days), max(driest_mm - depletion_mm, ZERO))
        soils.drainage_mm[lane] = depletion_mm - room_mm
        depletion_mm += evaporation_mm
        reachable_mm = rooted * max(capacity_mm - depletion_mm, ZERO)
        soils.drying_days[lane], soils.evaporation_mm[lane] = days, evaporation_mm
        soils.depletion_mm[0, lane] = depletion_mm
        soils.available_mm[lane] = soils.reachable_mm[0, lane] = reachable_mm


@lean_kernel
def _pass_down(soils: Record, lanes: int, field: Record, growth: Record) -> None:
    for layer in range(1, field.stores):
        rise_mm = field.rise_mm if layer == field.stores - 1 else ZERO
        rooted, capacity_mm = growth.rooted[layer], growth.capacity_mm[layer]
        for lane in range(lanes):
            room_mm = soils.depletion_mm[layer, lane] - (soils.drainage_mm[lane] + rise_mm)
            depletion_mm = max(room_mm, ZERO)
            reachable_mm = rooted * max(capacity_mm - depletion_mm, ZERO)
            soils.drainage_mm[lane] = depletion_mm - room_mm
            soils.depletion_mm[layer, lane] = depletion_mm
            soils.reachable_mm[layer, lane] = reachable_mm
            soils.available_mm[lane] += reachable_mm


@lean_kernel
def _transpire(soils: Record, lanes: int, field: Record, growth: Record, sky: Record) -> None:
    rain_mm, demand_mm = sky.rain_mm, sky.transpiration_mm
    rate, wilting_mm = demand_mm / (FREE_SHARE * growth.zone_mm), WILTING_SHARE * growth.zone_mm
    for lane in range(lanes):
        available_mm = soils.available_mm[lane]
        supply_mm = max(rate * available_mm, rain_mm + soils.irrigation_mm[lane])
        transpiration_mm = min(min(demand_mm, supply_mm), available_mm)
        soils.transpiration_mm[lane] = transpiration_mm
        soils.drawn[lane] = transpiration_mm / max(available_mm, TINY)
        soils.wilted[lane] += np.float32(available_mm < wilting_mm)
    for layer in range(field.stores):
        for lane in range(lanes if growth.rooted[layer] else 0):
            soils.depletion_mm[layer, lane] += soils.reachable_mm[layer, lane] * soils.drawn[lane]
