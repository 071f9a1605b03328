"""A canal together with its table of outlets: everything that a timetable is made from."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from zoneinfo import ZoneInfo

from mirab.config.site.canal import CanalConfig, Rating
from mirab.config.site.operation import Window
from mirab.domain.timetable import GateKind
from mirab.optimizers.canal import Bed


@dataclass(frozen=True)
class Gate:
    """An outlet, or the gate at the head of the canal or of a branch."""

    id: str
    kind: GateKind
    fed_by: str | None
    """The id of the canal or branch that it draws from; None for the head gate."""
    capacity_m3_s: float
    """An outlet's design flow, or what the gates on a canal or branch may draw together."""
    by_hand: bool
    travel_min: int = 0
    """How long water takes to reach this gate from the gate that feeds it."""
    bed: Bed = field(default_factory=Bed)
    rating: Rating | None = None
    volume_m3: float = 0.0
    min_flow_m3_s: float = 0.0
    entitlement: float = 0.0
    closed_hours: tuple[Window, ...] = ()


@dataclass(frozen=True)
class CanalLayout:
    """A canal's settings, its time zone and all its gates."""

    canal: CanalConfig
    zone: ZoneInfo
    gates: dict[str, Gate]
    """The gates by id: the head gate, the branches, and then the outlets in their table's order."""

    @cached_property
    def outlets(self) -> tuple[Gate, ...]:
        return tuple(gate for gate in self.gates.values() if gate.kind == "outlet")

    @property
    def start(self) -> datetime:
        return self.instant(self.canal.start)

    def instant(self, time: datetime) -> datetime:
        """Convert a time of the site file to UTC, in which summer time does not upset sums."""
        return time.replace(tzinfo=time.tzinfo or self.zone).astimezone(UTC)

    def lag_min(self, gate_id: str) -> int:
        """Return how long water takes from the head gate to this gate."""
        gate = self.gates[gate_id]
        return gate.travel_min + self.lag_min(gate.fed_by) if gate.fed_by else 0
