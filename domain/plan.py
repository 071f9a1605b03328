"""What the planner has to say about a field. Every report of a field is drawn from this."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from mirab.domain.alert import InputWarning
from mirab.domain.phrases import Phrase


@dataclass(frozen=True)
class Irrigation:
    date: date
    depth_mm: float
    """Gross: what leaves the valve."""


@dataclass(frozen=True)
class Plan:
    water_mm: float
    """Gross water of the whole season, that already used included."""
    relative_yield: float
    irrigations: tuple[Irrigation, ...]
    """Those still to come."""


@dataclass(frozen=True)
class SoilDay:
    """The root zone at the end of a day that is past, or projected under the chosen plan."""

    date: date
    rain_mm: float
    irrigation_mm: float
    demand_mm: float
    """What the crop and the soil would use with water enough."""
    depletion_mm: float
    stress_mm: float
    """The depletion at which the crop starts to go short."""
    capacity_mm: float
    """The depletion at which it wilts."""
    probe_depletion_mm: float | None = None
    estimated: bool = False
    """Its weather was not measured."""


def full_pct(depletion_mm: float, capacity_mm: float) -> float:
    """How full the root zone is: 100 at field capacity or above, 0 where the crop wilts."""
    return 100 * min(max(1 - depletion_mm / capacity_mm, 0), 1) if capacity_mm > 0 else 0


@dataclass(frozen=True)
class Advice:
    day: date
    """The local day that it was made for. Days before it are past."""
    phase: Literal["before_planting", "growing", "harvested"]
    quota_mm: float | None
    """The field's own quota, or its share of its supply's."""
    depletion_mm: float
    """At the start of the day."""
    water_m3_m3: float
    chosen: Plan
    front: tuple[Plan, ...]
    likely_yield: tuple[float, float]
    reason: Phrase
    days: tuple[SoilDay, ...]
    rain_today_mm: float = 0.0
    """What is known to have fallen so far."""
    missing: Phrase | None = None
    """What must be known of the season so far before the plan may be acted on."""
    doubts: tuple[InputWarning, ...] = ()


@dataclass(frozen=True)
class ReplayResult:
    id: str
    quota_mm: float | None
    water_mm: float
    relative_yield: float
    irrigations: tuple[Irrigation, ...]
