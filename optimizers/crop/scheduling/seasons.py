"""The inner loop of the search: the rest of the season, for many plans in many weather years."""

from typing import NamedTuple

import numpy as np

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.crop.models.layouts import LANES, Record, Records, Singles, Tables
from mirab.optimizers.crop.models.step import relative_yield, step
from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.scheduling.chromosome import decode
from mirab.optimizers.crop.scheduling.rules import Rules

WATER, LOSS = range(2)
"""The objectives. Loss is the mean yield, negated."""
OVERRUN, TOO_SHALLOW, TOO_DEEP = CONSTRAINTS = range(3)

WILTED_WORTH = 1e-6
"""A wilted crop yields nothing. If such plans tied, water would go unused when most needed."""


class Bench(NamedTuple):
    """One thread's working space, and the weather years that are its share."""

    first_year: int
    end_year: int
    soils: Records
    """The state today, then a working copy."""
    potential_mm: Singles
    """By stage: until today, then a working copy."""
    depths_mm: Singles
    """Gross, by day and lane."""


@lean_kernel
def run_seasons(
    genes: Floats,
    objectives: Floats,
    violations: Floats,
    yields: Floats,
    tables: Tables,
    rules: Rules,
    bench: Bench,
) -> None:
    """Fill in `yields`, by year and row. Whoever has the first year also judges the constraints."""
    field, soils, potential_mm = tables.field[0], bench.soils[1], bench.potential_mm[1]
    for first in range(0, len(genes), LANES):
        lanes = min(LANES, len(genes) - first)
        for day in range(rules.today, len(tables.growth)):
            pinned_mm = np.float32(rules.days[day].pinned_mm)
            for lane in range(lanes):
                bench.depths_mm[day, lane] = pinned_mm
        for row in range(first, first + lanes):
            water_mm, overrun_days = decode(genes, row, rules, bench.depths_mm, row - first)
            if bench.first_year == 0:
                objectives[row, WATER], violations[row, OVERRUN] = water_mm, overrun_days
                violations[row, TOO_SHALLOW] = violations[row, TOO_DEEP] = 0
        for year in range(bench.first_year, bench.end_year):
            _run_year(year, violations[first : first + lanes], tables, rules, bench)
            for lane in range(lanes):
                harvest = relative_yield(soils, lane, field, potential_mm)
                yields[year, first + lane] = harvest * (WILTED_WORTH if soils.wilted[lane] else 1)


@lean_kernel
def _run_year(year: int, violations: Floats, tables: Tables, rules: Rules, bench: Bench) -> None:
    """From today to the harvest, in a lane for each row of `violations`."""
    field, soils, potential_mm = tables.field[0], bench.soils[1], bench.potential_mm[1]
    lanes, efficiency = len(violations), field.efficiency
    bench.soils[1] = bench.soils[0]
    for stage in range(4):
        potential_mm[stage] = bench.potential_mm[0, stage]
    for day in range(rules.today, len(tables.growth)):
        growth, sky = tables.growth[day], tables.skies[year, day]
        for lane in range(lanes):
            soils.irrigation_mm[lane] = bench.depths_mm[day, lane] * efficiency
        if year == 0 and rules.limits_wetting:
            _judge_wetting(soils, field, growth, rules.days[day], violations)
        potential_mm[growth.stage] += step(soils, lanes, field, growth, sky)


@lean_kernel
def average(yields: Floats, objectives: Floats) -> None:
    """Always in the order of the years, so that threads cannot change the last digit."""
    for row in range(len(objectives)):
        total = 0.0
        for year in range(len(yields)):
            total += yields[year, row]
        objectives[row, LOSS] = -total / len(yields)


@lean_kernel
def _judge_wetting(
    soils: Record, field: Record, growth: Record, rule: Record, violations: Floats
) -> None:
    for lane in range(len(violations)):
        if soils.irrigation_mm[lane] > 0 and rule.pinned_mm == 0:
            depth_cm = _wetted_cm(soils, lane, field, growth)
            violations[lane, TOO_SHALLOW] += max(rule.least_wetted_cm - depth_cm, 0)
            violations[lane, TOO_DEEP] += max(depth_cm - rule.most_wetted_cm, 0)


@lean_kernel
def _wetted_cm(soils: Record, lane: int, field: Record, growth: Record) -> float:
    """How deep the day's irrigation refills the soil. Below the profile, soil counts as dry."""
    left_mm = float(soils.irrigation_mm[lane])
    top_cm = capacity_mm = 0.0
    for store in range(field.stores):
        room_mm, bottom_cm = max(soils.depletion_mm[store, lane], 1e-9), growth.bottom_cm[store]
        if left_mm <= room_mm:
            return float(top_cm + (bottom_cm - top_cm) * left_mm / room_mm)
        left_mm, top_cm = left_mm - room_mm, bottom_cm
        capacity_mm += growth.capacity_mm[store]
    return top_cm * (1 + left_mm / capacity_mm)
