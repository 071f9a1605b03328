"""Turn a count that may reset, wrap around or be wrong into a total that only grows."""

from dataclasses import dataclass
from datetime import datetime, timedelta

_GLITCH = timedelta(minutes=15)
_MAX_RISE_H = 6


@dataclass
class Totaliser:
    """The running total of a rain gauge or a water meter. It is stored in the ledger.

    A reading that falls or jumps is kept as `odd` until the next reading explains it. If the count
    continues from the odd reading, the device was reset or replaced. If it continues from `last`,
    the odd reading was a late copy or a glitch.
    """

    total: float = 0.0
    last: float | None = None
    last_at: datetime | None = None
    odd: float | None = None
    odd_at: datetime | None = None

    def advance(self, count: float, now: datetime, max_per_h: float) -> float | None:
        """Add a reading, and return the rise since the last one, or None if the reading is odd."""
        hours = (now - (self.last_at or now)) / timedelta(hours=1)
        max_rise = max_per_h * min(max(hours, 1), _MAX_RISE_H)
        start = self._baseline(count, now, max_rise)
        if start is None:
            if count != self.odd:
                self.odd, self.odd_at = count, now
            return None
        self.last, self.last_at, self.odd, self.odd_at = count, now, None, None
        self.total += count - start
        return count - start

    def _baseline(self, count: float, now: datetime, max_rise: float) -> float | None:
        """Return the count from which this one has risen, or None if that is not known yet."""
        if self.last is None:
            return count
        continues = 0 <= count - self.last <= max_rise
        if self.odd is None or self.odd_at is None or not 0 <= count - self.odd <= max_rise:
            return self.last if continues else None
        is_brief = abs(now - self.odd_at) < _GLITCH
        if self.odd == 0:
            return self.last if count == self.last and is_brief else 0
        if continues:
            return self.last
        if count == self.odd and is_brief:
            return None
        # A count that fell to near zero was reset or wrapped around, and then rose from zero.
        return 0 if self.odd < self.last / 2 and self.odd <= max_rise else self.odd
