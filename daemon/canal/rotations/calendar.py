"""When a canal's rotations start and end."""

import math
from datetime import datetime, timedelta
from functools import lru_cache

from mirab.config.canal.layout import CanalLayout


class RotationCalendar:
    def __init__(self, layout: CanalLayout) -> None:
        self._layout = layout
        self.first = layout.start
        self.repeat = timedelta(hours=layout.canal.repeat_h or 0)
        self._starts_around = lru_cache(maxsize=4)(self._reckon_starts)

    def start_by(self, time: datetime) -> datetime | None:
        """The latest start that is no later than this."""
        return max((start for start in self._starts_near(time) if start <= time), default=None)

    def start_after(self, time: datetime) -> datetime | None:
        return next((start for start in self._starts_near(time) if start > time), None)

    def has(self, start: datetime) -> bool:
        return start in self._starts_near(start)

    def end(self, start: datetime) -> datetime:
        end = start + timedelta(hours=self._layout.canal.period_h)
        return min(end, self.start_after(start) or end)

    def _starts_near(self, time: datetime) -> list[datetime]:
        if not self.repeat:
            return [self.first]
        return self._starts_around(max(1, math.floor((time - self.first) / self.repeat)))

    def _reckon_starts(self, count: int) -> list[datetime]:
        # A rotation of whole days keeps its hour on the local clock through summer time.
        whole_days = not self.repeat % timedelta(days=1)
        first = self.first.astimezone(self._layout.zone) if whole_days else self.first
        return [self._layout.instant(first + n * self.repeat) for n in range(count - 1, count + 3)]
