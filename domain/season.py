"""The facts of a season that the planner is given: waterings, readings and measured weather."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from mirab.domain.plan import Irrigation
from mirab.domain.stages import SeasonStages, StageReports

Mode = Literal["auto", "advise", "off"]
"""Whether the controller waters a field by its plan, only gives advice, or does neither."""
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
    """All that is known to have happened in one field's season, and what the farmer has set."""

    known_from: date
    """The first day of which anything is known. If it is after planting, the past is unknown."""
    used_before_mm: float | None = None
    """Gross water given before `known_from`, if the farmer has stated it."""
    depletions_mm: Mapping[date, float] = field(default_factory=dict)
    """Root-zone depletion at the start of a day, as the farmer stated it."""
    quota_mm: float | None = None
    """The field's own quota in force, or None. The planner does not read the site file's."""
    watered_mm: Mapping[date, float] = field(default_factory=dict)
    """Gross water of every kind on each local day, including today's so far."""
    owed_mm: float = 0.0
    """Gross water still to come from runs under way. It is certain, and comes today."""
    waterings: tuple[date, ...] = ()
    """The day on which each watering began, for `max_events` and the least interval."""
    rain_mm: Mapping[date, float] = field(default_factory=dict)
    """Rain that the farmer entered, which replaces the weather's."""
    probes: tuple[ProbeDay, ...] = ()
    pinned_mm: Mapping[date, float] = field(default_factory=dict)
    """Coming days whose gross depth is fixed: by the farmer, or at 0 by a skip or a delay."""
    turns_mm: Mapping[date, float] = field(default_factory=dict)
    """For a field on a canal, the most that can come on each day whose timetable is known."""
    previous: tuple[Irrigation, ...] | None = None
    """The last plan, if any. A new plan differs from it only for a real gain."""
    unseen_days: int = 0
    """The days from `known_from` until the controller first ran. They count as unwatered."""
    stage_reports: StageReports = field(default_factory=dict)
    stages: SeasonStages | None = None
    """The stages as they were last worked out, if they were."""
