"""The inner loop of the search: the rest of the season, for many plans in many weather years."""

from typing import NamedTuple

import numpy as np

from mirab.optimizers.compiled import kernel
from mirab.optimizers.crop.chromosome import decode
from mirab.optimizers.crop.models import jensen, step
from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.rules import Rules
from mirab.optimizers.crop.tables import LANES, TINY, Record, Records, Singles, Tables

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


@kernel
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
    field, soils, depths_mm = tables.field[0], bench.soils[1], bench.depths_mm
    potential_mm, efficiency = bench.potential_mm[1], field.efficiency
    season = range(rules.today, len(tables.roots))
    for first in range(0, len(genes), LANES):
        lanes = min(LANES, len(genes) - first)
        for day in season:
            pinned_mm = np.float32(rules.days[day].pinned_mm)
            for lane in range(LANES):
                depths_mm[day, lane] = pinned_mm
        for lane in range(lanes):
            row = first + lane
            water_mm, overrun_days = decode(genes, row, rules, depths_mm, lane)
            if bench.first_year == 0:
                objectives[row, WATER], violations[row, OVERRUN] = water_mm, overrun_days
                violations[row, TOO_SHALLOW] = violations[row, TOO_DEEP] = 0
        for year in range(bench.first_year, bench.end_year):
            bench.soils[1] = bench.soils[0]
            for stage in range(4):
                potential_mm[stage] = bench.potential_mm[0, stage]
            for day in season:
                roots = tables.roots[day]
                for lane in range(LANES):
                    soils.irrigation_mm[lane] = depths_mm[day, lane] * efficiency
                if year == 0 and rules.limits_wetting:
                    _judge_wetting(soils, field, roots, rules.days[day], violations[first:])
                potential_mm[roots.stage] += step(soils, field, roots, tables.skies[year, day])
            for lane in range(lanes):
                worth = WILTED_WORTH if soils.wilted[lane] else 1.0
                yields[year, first + lane] = worth * jensen(soils, lane, field, potential_mm)


@kernel
def average(yields: Floats, objectives: Floats) -> None:
    """Always in the order of the years, so that threads cannot change the last digit."""
    for row in range(len(objectives)):
        total = 0.0
        for year in range(len(yields)):
            total += yields[year, row]
        objectives[row, LOSS] = -total / len(yields)


@kernel
def _judge_wetting(
    soils: Record, field: Record, roots: Record, rule: Record, violations: Floats
) -> None:
    for lane in range(min(LANES, len(violations))):
        if soils.irrigation_mm[lane] > 0 and rule.pinned_mm == 0:
            depth_cm = _wetted_cm(soils, lane, field, roots)
            violations[lane, TOO_SHALLOW] += max(rule.least_wetted_cm - depth_cm, 0)
            violations[lane, TOO_DEEP] += max(depth_cm - rule.most_wetted_cm, 0)


@kernel
def _wetted_cm(soils: Record, lane: int, field: Record, roots: Record) -> float:
    """How deep the day's irrigation refills the soil. Below the profile, soil counts as dry."""
    left_mm = float(soils.irrigation_mm[lane])
    top_cm = capacity_mm = 0.0
    for store in range(field.stores):
        room_mm, bottom_cm = max(soils.depletion_mm[store, lane], TINY), roots.bottom_cm[store]
        if left_mm <= room_mm:
            return float(top_cm + (bottom_cm - top_cm) * left_mm / room_mm)
        left_mm, top_cm = left_mm - room_mm, bottom_cm
        capacity_mm += roots.capacity_mm[store]
    return top_cm * (1 + left_mm / capacity_mm)
