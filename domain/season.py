"""All that the ledger knows of a field's season, as the planner is given it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from mirab.domain.plan import Irrigation

Mode = Literal["auto", "advise", "off"]
Measurements = Mapping[date, Mapping[str, float]]
"""Each day's values, by the titles of the weather columns: `rain_mm`, `tmax_c` and so on."""


@dataclass(frozen=True)
class ProbeDay:
    """One probe's readings over one local day."""

    sensor: str
    date: date
    depth_cm: float
    water_m3_m3: float
    """The day's last reading."""
    hour: float
    """The local hour of that reading."""
    least_m3_m3: float
    most_m3_m3: float
    count: int


@dataclass(frozen=True)
class FieldFacts:
    known_from: date
    """The first day seen or told of. If it is after planting, the past is unknown."""
    used_before_mm: float | None = None
    """Gross water given before `known_from`, if anyone has said."""
    depletions_mm: Mapping[date, float] = field(default_factory=dict)
    """Root-zone depletion at the start of a day, as the farmer stated it."""
    quota_mm: float | None = None
    """The field's own quota in force, or None if it has none. The site file's is not read."""
    watered_mm: Mapping[date, float] = field(default_factory=dict)
    """Gross water of every kind that came on each local day, today's so far included."""
    owed_mm: float = 0.0
    """Gross water still to come from runs under way. It is certain, and comes today."""
    waterings: tuple[date, ...] = ()
    """The day on which each watering began, for `max_events` and the least interval."""
    rain_mm: Mapping[date, float] = field(default_factory=dict)
    """Rain that the farmer entered, which replaces the weather's."""
    probes: tuple[ProbeDay, ...] = ()
    pinned_mm: Mapping[date, float] = field(default_factory=dict)
    """Coming days whose gross depth is settled: by the farmer, or at 0 by a skip or a delay."""
    turns_mm: Mapping[date, float] = field(default_factory=dict)
    """For a field on a canal, the most that can come on each day whose timetable is known."""
    previous: tuple[Irrigation, ...] | None = None
    """The last plan, which the new one leaves only for a real gain. None before the first."""
    unseen_days: int = 0
    """From `known_from` until the controller came. They count as unwatered."""
