"""A count that resets, wraps and sometimes lies, made into a total that only grows."""

from dataclasses import dataclass
from datetime import datetime, timedelta

_GLITCH = timedelta(minutes=15)
_LONGEST_RISE_H = 6


@dataclass
class Counter:
    """A reading that falls or leaps is held as odd, and the next one shows what it was.

    If the count goes on from the odd reading, the device was reset or replaced. If it goes on
    from before, the odd one was a late copy or a glitch.
    """

    total: float = 0.0
    last: float | None = None
    last_at: datetime | None = None
    odd: float | None = None
    odd_at: datetime | None = None

    def advance(self, count: float, now: datetime, most_per_h: float) -> float | None:
        """How much has come since the last reading; None if this one is held as odd."""
        hours = (now - (self.last_at or now)) / timedelta(hours=1)
        most = most_per_h * min(max(hours, 1), _LONGEST_RISE_H)
        start = self._start(count, now, most)
        if start is None:
            if count != self.odd:
                self.odd, self.odd_at = count, now
            return None
        self.last, self.last_at, self.odd, self.odd_at = count, now, None, None
        self.total += count - start
        return count - start

    def _start(self, count: float, now: datetime, most: float) -> float | None:
        """The count from which this one has risen."""
        if self.last is None:
            return count
        goes_on = 0 <= count - self.last <= most
        if self.odd is None or self.odd_at is None or not 0 <= count - self.odd <= most:
            return self.last if goes_on else None
        is_brief = abs(now - self.odd_at) < _GLITCH
        if self.odd == 0:
            return self.last if count == self.last and is_brief else 0
        if goes_on:
            return self.last
        if count == self.odd and is_brief:
            return None
        # A count that lands near zero has passed through it.
        return 0 if self.odd < self.last / 2 and self.odd <= most else self.odd
