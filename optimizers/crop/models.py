"""What the soil models share: one way to step a day, and Jensen's yield."""

import math

from mirab.optimizers.compiled import kernel
from mirab.optimizers.crop.canopy import canopy_day
from mirab.optimizers.crop.fao56 import fao56_day
from mirab.optimizers.crop.layered import layered_day
from mirab.optimizers.crop.tables import FAO56, LANES, LAYERED, TINY, Record, Singles


@kernel
def step(soils: Record, field: Record, roots: Record, sky: Record) -> float:
    """Advance every lane a day, given its net `irrigation_mm`. Returns the potential water use."""
    if field.model == LAYERED:
        layered_day(soils, field, roots, sky)
    elif field.model == FAO56:
        fao56_day(soils, field, roots, sky)
    else:
        canopy_day(soils, field, roots, sky)
    stage, weight = roots.stage, field.evaporation_weight
    for lane in range(LANES):
        used_mm = soils.transpiration_mm[lane] + weight * soils.evaporation_mm[lane]
        soils.actual_mm[stage, lane] += used_mm
    return float(sky.transpiration_mm + weight * (sky.ceiling_mm - sky.transpiration_mm))


@kernel
def jensen(soils: Record, lane: int, field: Record, potential_mm: Singles) -> float:
    """The product over the stages of (actual / potential) ** λ. One without demand counts 1."""
    log_yield = 0.0
    for stage in range(4):
        actual_mm = max(soils.actual_mm[stage, lane], TINY)
        if actual_mm < potential_mm[stage]:
            log_yield += field.jensen[stage] * math.log(actual_mm / potential_mm[stage])
    return math.exp(log_yield)
