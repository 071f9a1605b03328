"""The controller at one moment, as dashboards and the page show it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from mirab.domain.alert import Alert
from mirab.domain.phrases import Phrase
from mirab.domain.plan import Advice
from mirab.domain.season import Mode
from mirab.domain.timetable import DatedMove, GateKind, Timetable


@dataclass(frozen=True)
class HistoryEntry:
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
    history: tuple[HistoryEntry, ...]
    """The latest, newest first."""


@dataclass(frozen=True)
class GateView:
    id: str
    kind: GateKind
    by_hand: bool
    flow_m3_s: float
    """What it is set to pass, by its own last report or the keeper's."""
    stuck: bool


@dataclass(frozen=True)
class AccountView:
    """An outlet's water in one rotation."""

    outlet: str
    ordered_m3: float
    carried_m3: float
    """What it went short of in the rotation before."""
    delivered_m3: float


@dataclass(frozen=True)
class CanalView:
    id: str
    stopped: bool
    supply_m3_s: float | None
    """The keeper's figure, while he has given one."""
    gates: tuple[GateView, ...]
    next_move: DatedMove | None
    """Of any gate. One by hand stays the next until it is reported, so it may be overdue."""
    late: bool
    """A move by hand is long overdue."""
    keepers_moves: tuple[DatedMove, ...]
    """Those by hand that are still to be reported, in order."""
    timetable: Timetable | None
    """Of the rotation under way or, once that has no turns left, of the next if it is issued."""
    issued: datetime | None
    """When that timetable was drawn up."""
    accounts: tuple[AccountView, ...]
    """Of that timetable's rotation."""
    next_rotation: datetime | None

    @property
    def open_gates(self) -> tuple[GateView, ...]:
        return tuple(gate for gate in self.gates if gate.flow_m3_s)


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
