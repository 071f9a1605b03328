"""The controller's state at one moment, as dashboards and the page show it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

from mirab.domain.alert import Alert
from mirab.domain.phrases import Phrase
from mirab.domain.plan import Advice
from mirab.domain.season import Mode
from mirab.domain.stages import StageName, StageReports
from mirab.domain.timetable import DatedMove, GateKind, Timetable


@dataclass(frozen=True)
class HistoryEntry:
    """A past watering with its reason. One that was left out has a depth of 0."""

    start: datetime
    end: datetime | None
    depth_mm: float
    reason: Phrase


@dataclass(frozen=True)
class FieldView:
    """One field: its mode, its water, its next watering and its advice."""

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
    """The latest runs, the newest first."""
    stage: StageName
    harvest_date: date
    """The season's last day, as it is expected now."""
    stage_reports: StageReports


@dataclass(frozen=True)
class GateView:
    """One gate of a canal."""

    id: str
    kind: GateKind
    by_hand: bool
    flow_m3_s: float
    """The flow rate that it is set to, by its own last report or the keeper's."""
    stuck: bool


@dataclass(frozen=True)
class AccountView:
    """An outlet's water in one rotation."""

    outlet: str
    ordered_m3: float
    carried_m3: float
    """What it was still owed from the previous rotation."""
    delivered_m3: float


@dataclass(frozen=True)
class CanalView:
    """One canal: its gates, its next moves, its timetable and its accounts."""

    id: str
    stopped: bool
    supply_m3_s: float | None
    """The supply that the keeper has reported, if any."""
    gates: tuple[GateView, ...]
    next_move: DatedMove | None
    """The next move of any gate. A move by hand stays here until reported, even if overdue."""
    late: bool
    """A move by hand is long overdue."""
    keepers_moves: tuple[DatedMove, ...]
    """The moves by hand that are still to be reported, in order."""
    timetable: Timetable | None
    """The current rotation's timetable, or the next one's once the current has no turns left."""
    issued: datetime | None
    """When that timetable was made."""
    accounts: tuple[AccountView, ...]
    """The accounts of that timetable's rotation."""
    next_rotation: datetime | None

    @property
    def open_gates(self) -> tuple[GateView, ...]:
        return tuple(gate for gate in self.gates if gate.flow_m3_s)


@dataclass(frozen=True)
class SiteView:
    """The whole site: its holds, alerts, fields and canals."""

    now: datetime
    stopped: bool
    rain_delay_until: datetime | None
    alerts: tuple[Alert, ...]
    fields: tuple[FieldView, ...]
    canals: tuple[CanalView, ...] = ()
    refused_readings: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Reply:
    """The answer to a command."""

    ok: bool
    message: Phrase
