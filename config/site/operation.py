"""How the controller works from day to day: supplies, holds, limits and storage."""

import re
from collections.abc import Iterable
from datetime import time
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, Field

from mirab.config.sections import Id, RelativePath, Section

DAY_MIN = 1440


class Window(NamedTuple):
    """Hours of the local day. It runs past midnight if it closes no later than it opens."""

    opens: time
    closes: time

    @property
    def hours(self) -> float:
        minutes = 60 * (self.closes.hour - self.opens.hour) + self.closes.minute - self.opens.minute
        return (minutes % DAY_MIN or DAY_MIN) / 60


def minutes_covered(windows: Iterable[Window]) -> int:
    """Of one day. A minute in several windows counts once."""
    minutes = {
        (60 * window.opens.hour + window.opens.minute + minute) % DAY_MIN
        for window in windows
        for minute in range(round(60 * window.hours))
    }
    return len(minutes)


def _parse_window(text: object) -> object:
    if isinstance(text, Window):
        return text
    clock = r"\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)\s*"
    if not (found := re.fullmatch(f"{clock}[-–]{clock}", str(text))):
        raise ValueError('write the hours of the day like "22:00-06:00"')
    from_h, from_min, to_h, to_min = map(int, found.groups())
    return Window(time(from_h % 24, from_min), time(to_h % 24, to_min))


Hours = Annotated[Window, BeforeValidator(_parse_window)]


class SupplyConfig(Section):
    """A well, pump or main that several fields share."""

    id: Id
    """The name by which fields refer to it."""
    flow_m3_h: float | None = Field(None, gt=0)
    """The most that it can give at once. Fields take turns to keep within it."""
    quota_m3: float | None = Field(None, ge=0)
    """The season's water for all its fields, shared out where it gives the most crop."""
    windows: tuple[Hours, ...] = ()
    """The local hours of planned watering, such as `["22:00-06:00"]`. Left out, any hour."""
    pump: Id | None = None
    """The `[[valve]]` entry of its pump's relay, or of its master valve."""
    lead_s: float = Field(5, ge=0, le=600)
    """How long a valve is open before the pump starts."""
    lag_s: float = Field(5, ge=0, le=600)
    """How long the pump is off before the last valve closes."""
    meter: Id | None = None
    """The flow `[[sensor]]` that measures all its water."""
    leak_m3_h: float = Field(0.5, gt=0)
    """More than this with every valve closed is a leak."""
    flow_check_min: float = Field(5, gt=0, le=1440)
    """How long a wrong flow must last to stop the supply. Allow two of the meter's intervals."""

    @property
    def hours_per_day(self) -> float:
        return minutes_covered(self.windows) / 60 or 24


class HoldsConfig(Section):
    """Weather in which planned watering waits. It is read from the site's own sensors."""

    frost_c: float = Field(2, ge=-50, le=20)
    """Planned watering waits while a temperature sensor reads this or less."""
    wind_m_s: float | None = Field(None, gt=0)
    """Planned watering waits while a wind sensor reads more than this."""


class LimitsConfig(Section):
    """Past these the controller refuses. They lie above what a farm needs."""

    payload_bytes: int = Field(65_536, ge=256)
    """The largest MQTT message that is read."""
    messages_per_s: int = Field(1000, ge=10)
    """The most MQTT messages read in a second, but for the first on each topic."""
    run_min: float = Field(2880, gt=0)
    """The longest that a valve is opened for at a stretch."""
    daily_mm: float = Field(250, gt=0)
    """The most water that a field's valve gives in a day."""


class StorageConfig(Section):
    path: RelativePath = Field(Path("mirab.db"), validate_default=True)
    """The SQLite file, on a local disk."""
    thin_after_days: int = Field(7, ge=2)
    """Readings older than this are thinned to one an hour."""
    keep_readings_days: int = Field(1827, ge=400)
    """Readings older than this are deleted. Waterings are kept for good."""
    backups: int = Field(3, ge=1)
    """How many daily backups are kept."""


class DashboardsConfig(Section):
    home_assistant: bool = True
    """Whether Home Assistant is told of everything by MQTT discovery."""
    discovery_prefix: str = Field("homeassistant", pattern=r"^[^+#\x00]+$")
    """The topic under which Home Assistant looks."""
