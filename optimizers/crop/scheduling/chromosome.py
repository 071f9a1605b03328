"""A plan as genes: K depths, then K whole-day gaps, so that no operator can disorder the dates.

Each gap counts from the date before it, and the first from today. A depth under the least allowed
is no irrigation. One that falls on a closed day, or too soon after the last, waits.
"""

import math
from collections.abc import Mapping

import numpy as np

from mirab.optimizers.compiled import inlined_kernel
from mirab.optimizers.crop.models.layouts import Singles
from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.scheduling.rules import STEPS_PER_MM, Rules


def encode(irrigation_mm: Mapping[int, float], rules: Rules, events: int) -> Floats:
    """The genes of a plan's first irrigations from today, other than the pinned ones."""
    free = range(rules.today, len(rules.days) - 1)
    pinned_mm = rules.days["pinned_mm"]
    days = [day for day in sorted(irrigation_mm) if day in free and not pinned_mm[day]][:events]
    genes = np.zeros((2, events))
    genes[0, : len(days)] = [irrigation_mm[day] for day in days]
    genes[1, : len(days)] = np.diff([rules.today, *days])
    return genes.ravel()


@inlined_kernel
def decode(
    genes: Floats, row: int, rules: Rules, depths_mm: Singles, lane: int
) -> tuple[float, int]:
    """Write a row's irrigations into one lane of `depths_mm`, which is by day and lane.

    Returns their water, and the days by which they overrun the season.
    """
    events, harvest = genes.shape[1] // 2, len(rules.days) - 1
    date = earliest = rules.today
    water_mm, overrun_days = 0.0, 0
    for event in range(events):
        date += int(genes[row, events + event])
        day = rules.days[min(max(date, earliest), harvest)].next_open
        depth_mm = math.floor(genes[row, event] * STEPS_PER_MM + 1e-6) / STEPS_PER_MM
        if depth_mm < rules.days[day].least_mm:
            continue
        if day == harvest:
            overrun_days += max(date - harvest, 0) + 1
            continue
        depth_mm = min(depth_mm, rules.days[day].most_mm)
        depths_mm[day, lane] = depth_mm
        water_mm += depth_mm
        earliest = day + max(rules.interval_days, math.ceil(depth_mm / rules.pump_mm_day))
    return water_mm, overrun_days
