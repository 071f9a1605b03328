"""What the soil models share: one way to step a day, and Jensen's yield."""

import math

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.crop.models.canopy import canopy_day
from mirab.optimizers.crop.models.fao56 import fao56_day
from mirab.optimizers.crop.models.layered import layered_day
from mirab.optimizers.crop.models.layouts import FAO56, LAYERED, ONE, TINY, Record, Singles, Tables


@lean_kernel
def step(soils: Record, lanes: int, field: Record, growth: Record, sky: Record) -> float:
    """Advance every lane a day, given its net `irrigation_mm`. Returns the potential water use."""
    if field.model == LAYERED:
        layered_day(soils, lanes, field, growth, sky)
    elif field.model == FAO56:
        fao56_day(soils, lanes, field, growth, sky)
    else:
        canopy_day(soils, lanes, field, growth, sky)
    stage, weight = growth.stage, field.evaporation_weight
    for lane in range(lanes):
        used_mm = soils.transpiration_mm[lane] + weight * soils.evaporation_mm[lane]
        soils.actual_mm[stage, lane] += used_mm
    return float(sky.transpiration_mm + weight * (sky.ceiling_mm - sky.transpiration_mm))


@lean_kernel
def follow(
    soils: Record,
    lane: Singles,
    tables: Tables,
    first_day: int,
    irrigation_mm: Singles,
    diary: Singles,
    potential_mm: Singles,
) -> None:
    """Step the first lane through some days, with a row of `diary` and `potential_mm` for each.

    `lane` is that lane of `soils`, seen as plain numbers.
    """
    for row in range(len(diary)):
        growth, sky = tables.growth[first_day + row], tables.skies[0, first_day + row]
        soils.irrigation_mm[0] = irrigation_mm[row]
        potential_mm[row, growth.stage] = step(soils, 1, tables.field[0], growth, sky)
        for column in range(len(lane)):
            diary[row, column] = lane[column]


@lean_kernel
def relative_yield(soils: Record, lane: int, field: Record, potential_mm: Singles) -> float:
    """Jensen's product of (actual / potential) ** λ, less what dead leaves left unfilled.

    A stage without demand counts 1. Wilting is for the caller to judge.
    """
    log_yield = 0.0
    for stage in range(4):
        if potential_mm[stage] > 0:
            met = min(max(soils.actual_mm[stage, lane] / potential_mm[stage], TINY), ONE)
            log_yield += field.jensen[stage] * math.log(met)
    return math.exp(log_yield) * max(1 - float(soils.unfilled[lane]), float(TINY))
