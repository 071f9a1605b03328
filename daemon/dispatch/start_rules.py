"""The rules for starting runs: the watering windows, and the order on a shared supply."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import inf
from zoneinfo import ZoneInfo

from mirab.config.site import FieldConfig, Site
from mirab.config.site.operation import Window


@dataclass(frozen=True)
class StartRequest:
    """A run that can start now if its supply has room."""

    field: str
    flow_m3_h: float
    manual: bool
    asked: datetime


def requests_to_start(requests: Sequence[StartRequest], spare_m3_h: float) -> list[StartRequest]:
    """Choose the runs that fit: manual ones first, then the oldest.

    If a run does not fit, all later runs wait too, so that a large field is not left out for ever.
    """
    starting = []
    for request in sorted(requests, key=lambda request: (not request.manual, request.asked)):
        spare_m3_h -= request.flow_m3_h
        if spare_m3_h < -1e-9:
            break
        starting.append(request)
    return starting


def seconds_to_window(
    windows: Sequence[Window], now: datetime, zone: ZoneInfo
) -> tuple[float, float]:
    """Return the seconds until the next window opens (0 inside one), and until it closes."""
    if not windows:
        return 0.0, inf
    today = now.astimezone(zone).date()
    spans = []
    for day in (today + timedelta(days=away) for away in range(-1, 4)):
        for window in windows:
            last_day = day + timedelta(days=window.closes <= window.opens)
            opens = datetime.combine(day, window.opens, zone).astimezone(UTC)
            closes = datetime.combine(last_day, window.closes, zone).astimezone(UTC)
            if closes > max(now, opens):
                spans.append((opens, closes))
    spans.sort()
    opens, closes = spans[0]
    for later_opens, later_closes in spans:
        if later_opens <= closes:
            closes = max(closes, later_closes)
    return max((opens - now).total_seconds(), 0.0), (closes - now).total_seconds()


def first_time_in_window(site: Site, field: FieldConfig, after: datetime) -> datetime:
    """Return the first time, from `after`, that lies within a field's watering windows."""
    windows = supply.windows if (supply := site.supply_of(field)) else ()
    after = after.astimezone(UTC)
    return after + timedelta(seconds=seconds_to_window(windows, after, site.place.timezone)[0])
