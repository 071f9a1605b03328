"""A reliable date and time, on a computer that has no clock battery."""

from datetime import UTC, datetime, timedelta

from mirab.drivers.clock import Clock

_EARLIEST = datetime(1975, 1, 1, tzinfo=UTC)
_STEP = timedelta(seconds=60)
_MOST_SET_BACK = timedelta(hours=26)
"""A wrong time zone can explain this much. A clock that is further behind has lost the date."""
_TRUST_AFTER_S = 6 * 3600
"""A clock that starts a little behind the ledger is trusted if nobody sets it for this long."""


class CheckedClock:
    """Follows the system clock, but continues from the ledger's last time if that clock is unset.

    Its time jumps only in `check`, so that the controller learns of every jump.
    """

    def __init__(self, system: Clock, last_active: datetime | None) -> None:
        self._system = system
        self.boot_id = system.boot_id
        self._started_s = system.steady_s()
        self._system_origin = self._read_origin()
        floor = last_active or _EARLIEST
        self.is_unset = system.now() < floor - _STEP
        self._origin = (
            floor - timedelta(seconds=self._started_s) if self.is_unset else self._system_origin
        )
        self._earliest_origin = self._origin
        """The earliest origin trusted so far. A jump forward can be undone, however large."""

    @property
    def system_now(self) -> datetime:
        return self._system.now()

    def now(self) -> datetime:
        return self._origin + timedelta(seconds=self.steady_s())

    def steady_s(self) -> float:
        return self._system.steady_s()

    def check(self) -> timedelta | None:
        """Follow the system clock, and return the size of the jump if there was one."""
        origin = self._read_origin()
        was_set = abs(origin - self._system_origin) > _STEP
        self._system_origin = origin
        if origin < self._earliest_origin - _MOST_SET_BACK:
            self.is_unset = True
        elif was_set or self.steady_s() - self._started_s > _TRUST_AFTER_S:
            self.is_unset = False
        if self.is_unset:
            return None
        step, self._origin = origin - self._origin, origin
        self._earliest_origin = min(self._earliest_origin, origin)
        return step if abs(step) > _STEP else None

    def trust_system_clock(self) -> None:
        """Believe a person who says that the system clock is right, and the ledger is wrong."""
        if self._system.now() > _EARLIEST:
            self._earliest_origin, self.is_unset = self._read_origin(), False

    def _read_origin(self) -> datetime:
        """Return the system's time at steady second 0. It changes only when the clock is set."""
        return self._system.now() - timedelta(seconds=self._system.steady_s())
