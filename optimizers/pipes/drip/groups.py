"""How many groups of subunits can take turns before the first is thirsty again."""

import math
from dataclasses import dataclass
from typing import NamedTuple

SHORTFALL = 0.02
"""The part of a watering that may be cut to fit one more group, as the paper's rounding does."""


@dataclass(frozen=True)
class CropDemand:
    """A crop on its soil, at the height of the season."""

    bulk_density_g_cm3: float
    root_depth_m: float
    wetted_fraction: float
    usable_water_g_g: float
    """The range of the soil's water content, by mass, that the crop may use."""
    daily_use_mm: float
    hours_per_day: float


class RotationGroups(NamedTuple):
    net_depth_mm: float
    interval_days: int
    watering_h: float
    most_groups: int


def turns(thirst: CropDemand, rate_mm_h: float) -> RotationGroups:
    """For emitters that put `rate_mm_h` on the ground."""
    wetted_mm = 1000 * thirst.root_depth_m * thirst.wetted_fraction
    net_depth_mm = thirst.bulk_density_g_cm3 * wetted_mm * thirst.usable_water_g_g
    interval_days = max(1, math.floor(net_depth_mm / thirst.daily_use_mm * (1 + SHORTFALL)))
    needed_h = interval_days * thirst.daily_use_mm / rate_mm_h
    working_h = interval_days * thirst.hours_per_day
    groups = math.floor(working_h / (needed_h * (1 - SHORTFALL)))
    watering_h = min(needed_h, working_h / groups) if groups else needed_h
    return RotationGroups(net_depth_mm, interval_days, watering_h, groups)
