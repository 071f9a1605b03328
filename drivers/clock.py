"""The clocks: the system's, and a manual one for simulations."""

import time
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Protocol

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class Clock(Protocol):
    """A source of calendar time and of steady time."""

    @property
    def boot_id(self) -> str:
        """Steady times can be compared, even across restarts, while this id stays the same."""

    def now(self) -> datetime:
        """Return the calendar time in UTC. It may jump forwards or backwards."""

    def steady_s(self) -> float:
        """Return the seconds since an arbitrary moment.

        They never jump, so use them for durations.
        """


class SystemClock:
    """The real clock of this machine."""

    def __init__(self) -> None:
        self.boot_id = _BOOT_ID.read_text().strip() if _BOOT_ID.exists() else str(uuid.uuid4())

    def now(self) -> datetime:
        return datetime.now(UTC)

    def steady_s(self) -> float:
        return time.monotonic()


class ManualClock:
    """A clock that moves only when it is advanced, for the demo, replays and tests."""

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
        """Set the calendar time without changing the steady time, as a time server does."""
        self._now = moment.astimezone(UTC)

    def reboot(self) -> None:
        self._steady_s = 0.0
        self.boot_id = str(uuid.uuid4())
