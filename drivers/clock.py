"""Where time comes from."""

import time
from datetime import UTC, datetime, timedelta
from typing import Protocol


class Clock(Protocol):
    def now(self) -> datetime:
        """The calendar's time, in UTC. It may step either way."""

    def steady_s(self) -> float:
        """Seconds from no particular moment. They never step, so they time whatever lasts."""


class SystemClock:
    def now(self) -> datetime:
        return datetime.now(UTC)

    def steady_s(self) -> float:
        return time.monotonic()


class ManualClock:
    """Moves only when told to: the clock of the demo, of replays and of tests."""

    def __init__(self, start: datetime) -> None:
        self._now = start.astimezone(UTC)
        self._steady_s = 0.0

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
