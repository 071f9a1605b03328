"""What a plan must keep to, and the plans that come back. All water is gross and still to come."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from mirab.optimizers.crop.records import ByStage


@dataclass(frozen=True)
class Limits:
    quota_mm: float | None = None
    """What is left of it. Pinned days count against it."""
    least_mm: ByStage = (10.0, 10.0, 10.0, 10.0)
    most_mm: ByStage = (50.0, 50.0, 50.0, 50.0)
    """The depth of one irrigation."""
    least_wetted_cm: ByStage = (0.0, 0.0, 0.0, 0.0)
    most_wetted_cm: ByStage = (math.inf, math.inf, math.inf, math.inf)
    """The depth to which one irrigation refills the soil."""
    max_events: int | None = None
    """What is left of them. Pinned days with water count against it."""
    min_interval_days: int = 1
    last_irrigation_day: int | None = None
    pump_mm_day: float = math.inf
    """A deeper irrigation runs on into the days that follow, and the next one waits for it."""
    daily_mm: float = math.inf
    """The most that an irrigation may be on a day that `caps_mm` does not name."""
    caps_mm: Mapping[int, float] = field(default_factory=dict)
    """The most by day, such as a canal turn gives. A day capped below the least depth gets none."""
    pinned_mm: Mapping[int, float] = field(default_factory=dict)
    """Days whose depth is settled, whatever the other limits say; 0 for no water."""
    fixed_days: tuple[int, ...] | None = None
    """Water on these days alone, and search only the depths."""


@dataclass(frozen=True)
class Effort:
    """How long the planner looks."""

    population: int
    generations: int
    polish_steps: int


@dataclass(frozen=True)
class Schedule:
    irrigation_mm: Mapping[int, float]
    """By day, in order, to 0.1 mm. Pinned days with water are included."""
    relative_yield: float
    """The mean over the weather years."""

    @property
    def water_mm(self) -> float:
        return round(math.fsum(self.irrigation_mm.values()), 6)


@dataclass(frozen=True)
class Plans:
    chosen: Schedule
    front: tuple[Schedule, ...]
    """Least water first, each yielding more than the last. It runs on past the quota."""
    yields: tuple[float, ...]
    """Of the chosen plan, in each weather year."""
    search_s: float
    """The genetic search alone."""

    @property
    def likely_yield(self) -> tuple[float, float]:
        """The range that holds the middle eight years in ten."""
        ranked = sorted(self.yields)
        beyond = len(ranked) // 10
        return ranked[beyond], ranked[-1 - beyond]
