"""One day of the layered balance of Qie, Han and Wu (2011), for a batch of plans."""

import numpy as np

from mirab.optimizers.compiled import inner_kernel
from mirab.optimizers.crop.models.dtypes import (
    NO_STRESS_SHARE,
    ONE,
    TINY,
    WILTING_SHARE,
    ZERO,
    Record,
)


@inner_kernel
def layered_day(soils: Record, plans: int, field: Record, growth: Record, forcing: Record) -> None:
    _update_top(soils, plans, field, growth, forcing)
    _percolate(soils, plans, field, growth)
    _transpire(soils, plans, field, growth, forcing)


@inner_kernel
def _update_top(soils: Record, plans: int, field: Record, growth: Record, forcing: Record) -> None:
    """Add rain and irrigation to the top layer, and take evaporation from it."""
    natural_mm = forcing.rain_mm + (field.rise_mm if field.stores == 1 else ZERO)
    demand_mm, tew_mm = forcing.max_et_mm - forcing.transpiration_mm, field.tew_mm
    rooted, taw_mm = growth.rooted[0], growth.store_taw_mm[0]
    for plan in range(plans):
        deficit_mm = soils.depletion_mm[0, plan] - (natural_mm + soils.irrigation_mm[plan])
        depletion_mm = max(deficit_mm, ZERO)
        days = soils.drying_days[plan] * np.float32(deficit_mm > ZERO) + ONE
        evaporation_mm = min(demand_mm / np.sqrt(days), max(tew_mm - depletion_mm, ZERO))
        soils.drainage_mm[plan] = depletion_mm - deficit_mm
        depletion_mm += evaporation_mm
        reachable_mm = rooted * max(taw_mm - depletion_mm, ZERO)
        soils.drying_days[plan], soils.evaporation_mm[plan] = days, evaporation_mm
        soils.depletion_mm[0, plan] = depletion_mm
        soils.available_mm[plan] = soils.reachable_mm[0, plan] = reachable_mm


@inner_kernel
def _percolate(soils: Record, plans: int, field: Record, growth: Record) -> None:
    """Fill each lower layer with the drainage of the layer above."""
    for layer in range(1, field.stores):
        rise_mm = field.rise_mm if layer == field.stores - 1 else ZERO
        rooted, taw_mm = growth.rooted[layer], growth.store_taw_mm[layer]
        for plan in range(plans):
            deficit_mm = soils.depletion_mm[layer, plan] - (soils.drainage_mm[plan] + rise_mm)
            depletion_mm = max(deficit_mm, ZERO)
            reachable_mm = rooted * max(taw_mm - depletion_mm, ZERO)
            soils.drainage_mm[plan] = depletion_mm - deficit_mm
            soils.depletion_mm[layer, plan] = depletion_mm
            soils.reachable_mm[layer, plan] = reachable_mm
            soils.available_mm[plan] += reachable_mm


@inner_kernel
def _transpire(soils: Record, plans: int, field: Record, growth: Record, forcing: Record) -> None:
    """Take the transpiration from the layers, in proportion to the water that roots reach."""
    rain_mm, demand_mm = forcing.rain_mm, forcing.transpiration_mm
    rate, wilting_mm = demand_mm / (NO_STRESS_SHARE * growth.taw_mm), WILTING_SHARE * growth.taw_mm
    for plan in range(plans):
        available_mm = soils.available_mm[plan]
        supply_mm = max(rate * available_mm, rain_mm + soils.irrigation_mm[plan])
        transpiration_mm = min(min(demand_mm, supply_mm), available_mm)
        soils.transpiration_mm[plan] = transpiration_mm
        soils.drawn[plan] = transpiration_mm / max(available_mm, TINY)
        soils.wilted[plan] += np.float32(available_mm < wilting_mm)
    for layer in range(field.stores):
        for plan in range(plans if growth.rooted[layer] else 0):
            soils.depletion_mm[layer, plan] += soils.reachable_mm[layer, plan] * soils.drawn[plan]
