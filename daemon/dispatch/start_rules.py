"""When water may run, and whose turn it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import inf
from zoneinfo import ZoneInfo

from mirab.config.site import Site
from mirab.config.site.field import FieldConfig
from mirab.config.site.operation import Window


@dataclass(frozen=True)
class StartRequest:
    """A run that could start now, but for the others."""

    field: str
    flow_m3_h: float
    manual: bool
    asked: datetime


def requests_to_start(requests: Sequence[StartRequest], spare_m3_h: float) -> list[StartRequest]:
    """Manual runs first, then the oldest. None overtakes, so a large field is never starved."""
    starting = []
    for request in sorted(requests, key=lambda request: (not request.manual, request.asked)):
        spare_m3_h -= request.flow_m3_h
        if spare_m3_h < -1e-9:
            break
        starting.append(request)
    return starting


def next_opening(windows: Sequence[Window], now: datetime, zone: ZoneInfo) -> tuple[float, float]:
    """Seconds until watering hours begin (0 within them), and until they end."""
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


def first_opening(site: Site, field: FieldConfig, after: datetime) -> datetime:
    """When a field's watering hours next allow it."""
    windows = supply.windows if (supply := site.supply_of(field)) else ()
    after = after.astimezone(UTC)
    return after + timedelta(seconds=next_opening(windows, after, site.place.timezone)[0])
