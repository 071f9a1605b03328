"""Where time comes from."""

import time
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Protocol

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class Clock(Protocol):
    @property
    def boot_id(self) -> str:
        """Steady seconds can be compared, across restarts too, for as long as this is the same."""

    def now(self) -> datetime:
        """The calendar's time, in UTC. It may step either way."""

    def steady_s(self) -> float:
        """Seconds from no particular moment. They never step, so they time whatever lasts."""


class SystemClock:
    def __init__(self) -> None:
        self.boot_id = _BOOT_ID.read_text().strip() if _BOOT_ID.exists() else str(uuid.uuid4())

    def now(self) -> datetime:
        return datetime.now(UTC)

    def steady_s(self) -> float:
        return time.monotonic()


class ManualClock:
    """Moves only when told to: the clock of the demo, of replays and of tests."""

    def __init__(self, start: datetime) -> None:
        self._now = start.astimezone(UTC)
        self._steady_s = 0.0
        self.boot_id = str(uuid.uuid4())

    def now(self) -> datetime:
        return self._now

    def steady_s(self) -> float:
        return self._steady_s

    def advance(self, seconds: float) -> None:
        self._now += timedelta(seconds=seconds)
        self._steady_s += seconds

    def step_to(self, moment: datetime) -> None:
        """Set the calendar while no time passes, as a time server does."""
        self._now = moment.astimezone(UTC)

    def reboot(self) -> None:
        self._steady_s = 0.0
        self.boot_id = str(uuid.uuid4())
