"""The controller at one moment, as dashboards and the page show it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from mirab.config.language import Phrase
from mirab.config.site.field import Mode
from mirab.reports.advice import Advice
from mirab.reports.canal_view import CanalView


@dataclass(frozen=True)
class Alert:
    kind: str
    subject: str
    message: Phrase
    since: datetime
    latched: bool = False
    """It holds water back until a person clears it."""


@dataclass(frozen=True)
class Happening:
    """A watering, or one that was left out (depth 0), with its reason."""

    start: datetime
    end: datetime | None
    depth_mm: float
    reason: Phrase


@dataclass(frozen=True)
class FieldView:
    id: str
    area_ha: float
    mode: Mode
    has_valve: bool
    quota_mm: float | None
    used_mm: float
    watering: bool
    watering_until: datetime | None
    next_start: datetime | None
    next_depth_mm: float | None
    reason: Phrase
    moisture_m3_m3: float | None
    """The mean of the field's live probes, or else the model's."""
    advice: Advice | None
    history: tuple[Happening, ...]
    """The latest, newest first."""


@dataclass(frozen=True)
class SiteView:
    now: datetime
    stopped: bool
    rain_delay_until: datetime | None
    alerts: tuple[Alert, ...]
    fields: tuple[FieldView, ...]
    canals: tuple[CanalView, ...] = ()
    refused_readings: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Reply:
    """The answer to a setting."""

    ok: bool
    message: Phrase
