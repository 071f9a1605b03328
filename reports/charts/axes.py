"""The axes of a chart: their ranges, ticks and titles."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from mirab.domain import dates
from mirab.domain.phrases import Translatable, quantity, unit

Value = float | date | datetime


def _as_number(value: Value) -> float:
    if isinstance(value, datetime):
        return value.timestamp()
    return value.toordinal() if isinstance(value, date) else value


class Tick(NamedTuple):
    """A labelled position on an axis."""

    at: Value
    label: Translatable


@dataclass(frozen=True)
class Axis:
    """The range that a chart shows in one direction."""

    start: Value
    """The value at the left or the bottom. It may be greater than `end`."""
    end: Value
    ticks: Sequence[Tick] = ()
    title: Translatable = ""
    grid: bool = True

    def share(self, value: Value) -> float:
        """Return how far along the axis a value lies, from 0 to 1."""
        start = _as_number(self.start)
        return (_as_number(value) - start) / (_as_number(self.end) - start or 1)


def number_axis(
    values: Iterable[float],
    title: Translatable = "",
    symbol: str = "",
    *,
    steps: int = 5,
    reverse: bool = False,
) -> Axis:
    """Return an axis that covers all the values, with about `steps` steps between round numbers.

    `symbol` is the unit of the values. It is added to a title of plain text, as in "Head, m". A
    title that is a phrase must name the unit itself, because its place depends on the language.
    """
    ordered = sorted(values) or [0]
    low, high = ordered[0], ordered[-1]
    if math.isclose(low, high, abs_tol=1e-9):
        high = low + max(abs(low) / 10, 1)
    power = 10.0 ** math.floor(math.log10((high - low) / steps))
    step = next(power * size for size in (1, 2, 5, 10) if power * size * (steps + 1) >= high - low)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    form = f",.{decimals}f ({symbol})" if symbol else f",.{decimals}f"
    ticks = [Tick(count * step, quantity(count * step, form)) for count in counts]
    if symbol and isinstance(title, str):
        title = f"{title}, {unit(symbol)}"
    if reverse:
        ticks.reverse()
    return Axis(ticks[0].at, ticks[-1].at, ticks, title)


def date_axis(first: date, last: date) -> Axis:
    """Return an axis of whole days, with room for a bar on the first day and on the last."""
    days = [first + timedelta(days=count) for count in range((last - first).days + 1)]
    if len(days) > 75:
        ticks = [Tick(day, dates.month(day)) for day in days if day.day == 1]
    else:
        ticks = [Tick(day, dates.short_date(day)) for day in days[:: math.ceil(len(days) / 5)]]
    return Axis(first.toordinal() - 0.5, last.toordinal() + 0.5, ticks)


def time_axis(start: datetime, end: datetime) -> Axis:
    """Return an axis of hours or days in the zone of `start`.

    Midnight is labelled with its date.
    """
    span_h = (end.timestamp() - start.timestamp()) / 3600
    step_h = next((h for h in (1, 2, 3, 6, 12) if span_h <= 6 * h), 24 * math.ceil(span_h / 240))
    moment = start.replace(hour=0, minute=0, second=0, microsecond=0)
    ticks = []
    while moment <= end:
        if moment >= start:
            label = dates.clock_time(moment) if moment.hour else dates.short_date(moment)
            ticks.append(Tick(moment, label))
        moment += timedelta(hours=step_h)
    return Axis(start, end, ticks)


def row_axis(names: Sequence[Translatable], title: Translatable = "") -> Axis:
    """Return an axis of named rows, from the top down. Row `n` is centred on the value `n`."""
    ticks = [Tick(row, name) for row, name in enumerate(names)]
    return Axis(len(names) - 0.5, -0.5, ticks, title, grid=False)
