"""Changes to a plan that a farmer would try. A change to one gap would move all later dates."""

import numpy as np

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.scheduling.rules import Rules
from mirab.optimizers.search.problem import Stream
from mirab.optimizers.search.rng import bell, below, uniform


@lean_kernel
def vary(genes: Floats, rules: Rules, share: float, quota_mm: float, stream: Stream) -> None:
    """Make a move or two in that share of the rows, and cut those to the quota."""
    events, last_day = genes.shape[1] // 2, len(rules.days) - 2
    for row in range(len(genes)):
        if uniform(stream) >= share:
            continue
        depths_mm, dates = genes[row, :events], genes[row, events:]
        date = float(rules.today)
        for event in range(events):
            date += dates[event]
            dates[event] = date
        for _ in range(1 + below(stream, 2)):
            _move(depths_mm, dates, rules, stream)
        for event in range(events):
            dates[event] = min(max(np.rint(dates[event]), rules.today), last_day)
        _fit(depths_mm, dates, rules, quota_mm)
        _sort_by_date(depths_mm, dates)
        for event in range(events - 1, -1, -1):
            dates[event] -= dates[event - 1] if event else rules.today


@lean_kernel
def _move(depths_mm: Floats, dates: Floats, rules: Rules, stream: Stream) -> None:
    events, harvest = len(dates), len(rules.days) - 1
    one, other = _watered(depths_mm, stream), _watered(depths_mm, stream)
    if uniform(stream) < 0.4:
        other = _beside(depths_mm, one, 2 * below(stream, 2) - 1)
    # Today is the one day that cannot be thought over again, so it comes up more often.
    any_day = rules.today + below(stream, harvest - rules.today) * (uniform(stream) > 0.1)
    rule = rules.days[rules.days[any_day].next_open]
    amount_mm = rule.most_mm * uniform(stream) ** 3
    choice = uniform(stream)
    if choice < 0.25:  # A few days earlier or later.
        days = 2 * bell(stream)
        dates[one] += days + np.copysign(0.5, days)
    elif choice < 0.32:  # A run of them a day earlier or later.
        days = 2 * below(stream, 2) - 1
        for event in range(min(one, other), max(one, other) + 1):
            dates[event] += days
    elif choice < 0.42:
        dates[one] = any_day
    elif choice < 0.66:  # Some of one's water to another.
        amount_mm = min(amount_mm, depths_mm[one])
        depths_mm[one] -= amount_mm
        depths_mm[other] += amount_mm
    elif choice < 0.72:  # All of it.
        amount_mm, depths_mm[one] = depths_mm[one], 0.0
        depths_mm[other] += amount_mm
    elif choice < 0.86:  # A new one, out of another's water or not.
        spare = below(stream, events)
        for event in range(events):
            spare = event if depths_mm[event] < depths_mm[spare] else spare
        amount_mm += rule.least_mm
        depths_mm[one] -= amount_mm * below(stream, 2)
        depths_mm[spare], dates[spare] = amount_mm, any_day
    else:
        depths_mm[one] += amount_mm * (2 * below(stream, 2) - 1)


@lean_kernel
def _watered(depths_mm: Floats, stream: Stream) -> int:
    """An event at random: one with water, unless they are rare."""
    event = 0
    for _ in range(8):
        event = below(stream, len(depths_mm))
        if depths_mm[event] > 0:
            break
    return event


@lean_kernel
def _beside(depths_mm: Floats, event: int, way: int) -> int:
    """The next event with water, earlier (-1) or later (1); the same one if there is none."""
    for other in range(event + way, len(depths_mm) if way > 0 else -1, way):
        if depths_mm[other] > 0:
            return other
    return event


@lean_kernel
def _fit(depths_mm: Floats, dates: Floats, rules: Rules, quota_mm: float) -> None:
    """Bring each depth within its limits, then take any excess from what each has to spare."""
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


@lean_kernel
def _sort_by_date(depths_mm: Floats, dates: Floats) -> None:
    for event in range(1, len(dates)):
        while event and dates[event] < dates[event - 1]:
            dates[event], dates[event - 1] = dates[event - 1], dates[event]
            depths_mm[event], depths_mm[event - 1] = depths_mm[event - 1], depths_mm[event]
            event -= 1
