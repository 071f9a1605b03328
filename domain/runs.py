"""A run is one watering of one field. It is given in flows, each one opening of the valve."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from mirab.domain.phrases import Phrase

RunKind = Literal["plan", "manual", "canal"]


@dataclass(frozen=True)
class FlowRecord:
    """What a flow has given, as the ledger shows it."""

    id: str
    start: datetime
    end: datetime | None
    depth_mm: float
    volume_m3: float
    metered: bool = False


@dataclass
class Flow:
    """A flow under way, with all that is needed to account for it after a crash."""

    id: str
    start: datetime
    boot_id: str
    """The boot whose steady seconds the times below are in."""
    started_s: float
    most_s: float
    """The most seconds of water that it is to give."""
    ends_s: float
    """When the water stops at the latest."""
    saved_s: float
    valve_timer_s: float
    """When the valve shuts by itself, should the controller die."""
    pump_timer_s: float | None = None
    counted_s: float = 0.0
    """Water is booked up to this time."""
    watered_s: float = 0.0
    volume_m3: float = 0.0
    metered: bool = False

    def time_at(self, steady_s: float) -> datetime:
        """By the calendar of its start, so that a step of the clock changes no length."""
        return self.start + timedelta(seconds=steady_s - self.started_s)


@dataclass
class Run:
    id: str
    field: str
    kind: RunKind
    asked: datetime
    asked_mm: float
    reason: Phrase
    done_mm: float = 0.0
    """Progress by the flows that have ended."""
    flow: Flow | None = None
    paused: datetime | None = None
    """When its last flow ended."""
    minutes: float | None = None
    """What a manual run was last set to."""
    other_water_mm: float = 0.0
    """The rain and hand watering of its first day that its plan already knew of."""
    outcome: Phrase | None = None
    """How it ended. Once this is set, no flow starts."""
