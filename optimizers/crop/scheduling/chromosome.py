"""A plan as genes: encoding, decoding and mutation.

The genes are K depths and then K gaps in whole days, so that no operator can put the dates out of
order. Each gap counts from the date before it, and the first counts from today. A depth below the
least allowed means no irrigation. An irrigation that falls on a closed day, or too soon after the
last, is delayed.
"""

import math
from collections.abc import Mapping

import numpy as np

from mirab.optimizers.compiled import inlined_kernel, inner_kernel, lean_kernel
from mirab.optimizers.crop.models.dtypes import Singles
from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.scheduling.rules import STEPS_PER_MM, Rules
from mirab.optimizers.search.records import Stream
from mirab.optimizers.search.rng import normal, randrange, uniform


def encode(irrigation_mm: Mapping[int, float], rules: Rules, events: int) -> Floats:
    """Return the genes of a plan's first irrigations from today, other than the pinned ones."""
    free = range(rules.today, len(rules.days) - 1)
    pinned_mm = rules.days["pinned_mm"]
    days = [day for day in sorted(irrigation_mm) if day in free and not pinned_mm[day]][:events]
    genes = np.zeros((2, events))
    genes[0, : len(days)] = [irrigation_mm[day] for day in days]
    genes[1, : len(days)] = np.diff([rules.today, *days])
    return genes.ravel()


@inlined_kernel
def decode(
    genes: Floats, row: int, rules: Rules, depths_mm: Singles, plan: int
) -> tuple[float, int]:
    """Write a row's irrigations into one column of `depths_mm`, which is by day and plan.

    Return their total depth, and the number of days by which they overrun the season.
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
        depths_mm[day, plan] = depth_mm
        water_mm += depth_mm
        pumping_days = math.ceil(depth_mm / rules.pump_mm_day)
        earliest = day + max(rules.days[day].interval_days, pumping_days)
    return water_mm, overrun_days


@lean_kernel
def mutate_plans(
    genes: Floats, rules: Rules, share: float, quota_mm: float, stream: Stream
) -> None:
    """Make one or two changes in a share of the rows, and cut those rows to the quota.

    The changes are those that a farmer would try. They work on dates, because a change to one gap
    would move all later dates.
    """
    events, last_day = genes.shape[1] // 2, len(rules.days) - 2
    for row in range(len(genes)):
        if uniform(stream) >= share:
            continue
        depths_mm, dates = genes[row, :events], genes[row, events:]
        date = float(rules.today)
        for event in range(events):
            date += dates[event]
            dates[event] = date
        for _ in range(1 + randrange(stream, 2)):
            _change(depths_mm, dates, rules, stream)
        for event in range(events):
            dates[event] = min(max(np.rint(dates[event]), rules.today), last_day)
        _repair(depths_mm, dates, rules, quota_mm)
        _sort_by_date(depths_mm, dates)
        for event in range(events - 1, -1, -1):
            dates[event] -= dates[event - 1] if event else rules.today


@inner_kernel
def _change(depths_mm: Floats, dates: Floats, rules: Rules, stream: Stream) -> None:
    """Make one random change to the dates or the depths of a plan."""
    events, harvest = len(dates), len(rules.days) - 1
    one, other = _random_event(depths_mm, stream), _random_event(depths_mm, stream)
    if uniform(stream) < 0.4:
        other = _next_event(depths_mm, one, 2 * randrange(stream, 2) - 1)
    # Today is drawn more often, because it is the only day that no later plan can change.
    any_day = rules.today + randrange(stream, harvest - rules.today) * (uniform(stream) > 0.1)
    rule = rules.days[rules.days[any_day].next_open]
    amount_mm = rule.most_mm * uniform(stream) ** 3
    choice = uniform(stream)
    if choice < 0.25:  # A few days earlier or later.
        days = 2 * normal(stream)
        dates[one] += days + np.copysign(0.5, days)
    elif choice < 0.32:  # Several irrigations a day earlier or later.
        days = 2 * randrange(stream, 2) - 1
        for event in range(min(one, other), max(one, other) + 1):
            dates[event] += days
    elif choice < 0.42:
        dates[one] = any_day
    elif choice < 0.66:  # Some water from one irrigation to another.
        amount_mm = min(amount_mm, depths_mm[one])
        depths_mm[one] -= amount_mm
        depths_mm[other] += amount_mm
    elif choice < 0.72:  # All the water of one irrigation to another.
        amount_mm, depths_mm[one] = depths_mm[one], 0.0
        depths_mm[other] += amount_mm
    elif choice < 0.86:  # A new irrigation, whose water may come from another.
        spare = randrange(stream, events)
        for event in range(events):
            spare = event if depths_mm[event] < depths_mm[spare] else spare
        amount_mm += rule.least_mm
        depths_mm[one] -= amount_mm * randrange(stream, 2)
        depths_mm[spare], dates[spare] = amount_mm, any_day
    else:
        depths_mm[one] += amount_mm * (2 * randrange(stream, 2) - 1)


@inner_kernel
def _random_event(depths_mm: Floats, stream: Stream) -> int:
    """Return a random event. It is one with water, unless those are rare."""
    event = 0
    for _ in range(8):
        event = randrange(stream, len(depths_mm))
        if depths_mm[event] > 0:
            break
    return event


@inner_kernel
def _next_event(depths_mm: Floats, event: int, direction: int) -> int:
    """Return the next event with water, earlier (-1) or later (1), or `event` if there is none."""
    for other in range(event + direction, len(depths_mm) if direction > 0 else -1, direction):
        if depths_mm[other] > 0:
            return other
    return event


@inner_kernel
def _repair(depths_mm: Floats, dates: Floats, rules: Rules, quota_mm: float) -> None:
    """Bring each depth within its limits, then cut the depths evenly to fit the quota."""
    needed_mm = spare_mm = 0.0
    for event in range(len(dates)):
        rule = rules.days[rules.days[int(dates[event])].next_open]
        room_mm = min(rule.most_mm, quota_mm - needed_mm + 1e-6)
        if depths_mm[event] < rule.least_mm / 2 or room_mm < rule.least_mm:
            depths_mm[event] = 0
        else:
            depths_mm[event] = min(max(depths_mm[event], rule.least_mm), rule.most_mm)
            needed_mm += rule.least_mm
            spare_mm += depths_mm[event] - rule.least_mm
    if needed_mm + spare_mm <= quota_mm or not spare_mm:
        return
    kept = max(quota_mm - needed_mm, 0.0) / spare_mm
    for event in range(len(dates)):
        if depths_mm[event] > 0:
            least_mm = rules.days[rules.days[int(dates[event])].next_open].least_mm
            depths_mm[event] = least_mm + kept * (depths_mm[event] - least_mm)


@inner_kernel
def _sort_by_date(depths_mm: Floats, dates: Floats) -> None:
    for event in range(1, len(dates)):
        while event and dates[event] < dates[event - 1]:
            dates[event], dates[event - 1] = dates[event - 1], dates[event]
            depths_mm[event], depths_mm[event - 1] = depths_mm[event - 1], depths_mm[event]
            event -= 1
