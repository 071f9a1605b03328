"""A calendar that can be worked with on a computer that has no clock battery."""

from datetime import UTC, datetime, timedelta

from mirab.drivers.clock import Clock

_EARLIEST = datetime(1975, 1, 1, tzinfo=UTC)
_STEP = timedelta(seconds=60)
_MOST_SET_BACK = timedelta(hours=26)
"""A wrong time zone explains so much. A clock further behind has lost the date."""
_DOUBT_S = 6 * 3600
"""A clock that boots a little behind the ledger, and is not set for so long, is taken as right."""


class CheckedClock:
    """Follows the system's clock, but counts on from the last record while that is unbelievable.

    Its calendar steps only in `check`, so that the controller hears of every step.
    """

    def __init__(self, system: Clock, last_record: datetime | None) -> None:
        self._system = system
        self.boot_id = system.boot_id
        self._started_s = system.steady_s()
        self._system_origin = self._read_origin()
        floor = last_record or _EARLIEST
        self.in_doubt = system.now() < floor - _STEP
        self._origin = (
            floor - timedelta(seconds=self._started_s) if self.in_doubt else self._system_origin
        )
        self._earliest_origin = self._origin
        """Of the calendars believed so far. A step forward can be taken back, however large."""

    @property
    def system_now(self) -> datetime:
        return self._system.now()

    def now(self) -> datetime:
        return self._origin + timedelta(seconds=self.steady_s())

    def steady_s(self) -> float:
        return self._system.steady_s()

    def check(self) -> timedelta | None:
        """Catch up with the system's clock, and give the step if that took one."""
        origin = self._read_origin()
        was_set = abs(origin - self._system_origin) > _STEP
        self._system_origin = origin
        if origin < self._earliest_origin - _MOST_SET_BACK:
            self.in_doubt = True
        elif was_set or self.steady_s() - self._started_s > _DOUBT_S:
            self.in_doubt = False
        if self.in_doubt:
            return None
        step, self._origin = origin - self._origin, origin
        self._earliest_origin = min(self._earliest_origin, origin)
        return step if abs(step) > _STEP else None

    def trust_system_clock(self) -> None:
        """A person says that the system's clock is right, and the ledger's dates are not."""
        if self._system.now() > _EARLIEST:
            self._earliest_origin, self.in_doubt = self._read_origin(), False

    def _read_origin(self) -> datetime:
        """The system's date at steady second 0, which only setting the clock changes."""
        return self._system.now() - timedelta(seconds=self._system.steady_s())
