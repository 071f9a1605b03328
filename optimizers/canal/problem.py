"""A canal and what it owes. Times are whole minutes from the start of the rotation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

LEAST_FLOW_SHARE = 0.6
"""Below this share of its design flow a lateral silts up and no longer reaches its fields."""

LEEWAY_WALKS = 3
"""A keeper cannot be at two gates at once: a move by hand may be this many walks from its time."""

ShareBy = Literal["need", "entitlement"]
Solver = Literal["annealing", "swarm"]


class Span(NamedTuple):
    from_min: int
    to_min: int


class Supply(NamedTuple):
    """The most that the head gate can draw, seepage included, until the next change."""

    from_min: int
    flow_m3_s: float


class Promise(NamedTuple):
    """A turn in the timetable that is being replaced."""

    open_min: int
    close_min: int
    flow_m3_s: float


@dataclass(frozen=True)
class Bed:
    """What a channel loses to the ground: `a` and `m` are Kostiakov's, by soil and lining."""

    length_km: float = 0.0
    a: float = 0.0
    m: float = 0.0

    def seepage_m3_s(self, flow_m3_s: float) -> float:
        return float(self.a * self.length_km * flow_m3_s ** (1 - self.m) / 100)

    def lost_share(self, flow_m3_s: float) -> float:
        return self.seepage_m3_s(flow_m3_s) / flow_m3_s


@dataclass(frozen=True)
class Outlet:
    id: str
    design_flow_m3_s: float
    volume_m3: float
    min_flow_m3_s: float | None = None
    bed: Bed = Bed()
    fed_by: str | None = None
    """The branch that it draws from, or None for the canal itself."""
    travel_min: int = 0
    """From the gate of the canal or branch that feeds it."""
    closed: tuple[Span, ...] = ()
    entitlement: float = 1.0
    by_hand: bool = False
    running_m3_s: float = 0.0
    """Its flow at the start. A running turn is left alone where the supply allows."""
    stuck_m3_s: float | None = None
    """Its gate cannot be moved, and takes this much whenever water passes it."""
    had_m3: float = 0.0
    """What it has had of this rotation already, which counts when a shortage is shared."""
    promises: tuple[Promise, ...] = ()
    """In order. They are kept as far as the canal allows."""

    @property
    def least_flow_m3_s(self) -> float:
        return self.min_flow_m3_s or LEAST_FLOW_SHARE * self.design_flow_m3_s


@dataclass(frozen=True)
class Reach:
    """The canal itself or one of its branches, with the gate at its head."""

    id: str
    capacity_m3_s: float
    """Measured at the gates that it feeds; its own gate adds its seepage."""
    bed: Bed = Bed()
    fed_by: str | None = None
    travel_min: int = 0
    by_hand: bool = False
    stuck_m3_s: float | None = None
    """Its gate will not open past this flow."""


@dataclass(frozen=True)
class Keeper:
    """Whoever moves the hand gates."""

    shifts: tuple[Span, ...] | None = None
    """In order and apart; None for any hour."""
    walk_min: int = 0


@dataclass(frozen=True)
class Canal:
    head: Reach
    outlets: tuple[Outlet, ...]
    period_min: int
    branches: tuple[Reach, ...] = ()
    supply: tuple[Supply, ...] = ()
    """In order. Before the first of them the canal can run full."""
    keeper: Keeper = Keeper()
    share_by: ShareBy = "need"
    seepage_weight: float = 0.5
    """How many per cent of time one per cent of seepage is worth."""

    def __post_init__(self) -> None:
        if len(self.gates) < 1 + len(self.branches) + len(self.outlets):
            raise ValueError("every outlet and reach needs an id of its own")

    @cached_property
    def reaches(self) -> tuple[Reach, ...]:
        """The head and the branches, each before those that it feeds."""
        return (self.head, *sorted(self.branches, key=lambda branch: len(self.above(branch))))

    @cached_property
    def gates(self) -> dict[str, Outlet | Reach]:
        """Every reach and outlet, by its id, which no other may have."""
        gates: list[Outlet | Reach] = [*self.reaches, *self.outlets]
        return {gate.id: gate for gate in gates}

    @cached_property
    def hand_gates(self) -> frozenset[str]:
        return frozenset(name for name, gate in self.gates.items() if gate.by_hand)

    def path(self, gate: Outlet | Reach) -> tuple[Outlet | Reach, ...]:
        """A gate and all those above it."""
        return (gate, *self.above(gate))

    def above(self, gate: Outlet | Reach) -> tuple[Reach, ...]:
        """The reaches that carry a gate's water, from the nearest up to the head."""
        if gate is self.head:
            return ()
        feeder = self._by_id[gate.fed_by or self.head.id]
        return (feeder, *self.above(feeder))

    def lag_min(self, gate: Outlet | Reach) -> int:
        """How long water takes from the head gate to this one."""
        return sum(each.travel_min for each in self.path(gate))

    @cached_property
    def _by_id(self) -> dict[str, Reach]:
        return {reach.id: reach for reach in (self.head, *self.branches)}
