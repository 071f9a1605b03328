"""A solved rotation. Times are whole minutes from its start."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Turn:
    """The time for which the water at an outlet is that outlet's."""

    outlet: str
    open_min: int
    close_min: int
    flow_m3_s: float
    group: int = 1
    """The outlets of one group take turns; groups run side by side."""

    @property
    def volume_m3(self) -> float:
        return 60 * (self.close_min - self.open_min) * self.flow_m3_s


@dataclass(frozen=True)
class Move:
    """A gate set to pass a new flow, which is 0 to shut it."""

    at_min: int
    gate: str
    flow_m3_s: float
    from_m3_s: float

    @property
    def rises(self) -> bool:
        return self.flow_m3_s > self.from_m3_s


@dataclass(frozen=True)
class Rotation:
    turns: tuple[Turn, ...]
    moves: tuple[Move, ...]
    """Of outlets, branches and the head gate, in the order in which they are safe to make."""
    short_m3: dict[str, float]
    """What each outlet that is cut gets less than it is owed."""
    lower_bound_h: float
    """No rotation can deliver what this one does any sooner."""
    needed_h: float | None
    """The same bound for all that is owed, or None if no time would be enough."""
    lateral_loss_m3: float
    least_lateral_loss_m3: float
    """What the laterals would lose if each ran at its design flow."""
    canal_loss_m3: float

    @property
    def duration_h(self) -> float:
        return max((turn.close_min for turn in self.turns), default=0) / 60

    @property
    def loss_m3(self) -> float:
        return self.lateral_loss_m3 + self.canal_loss_m3

    @property
    def spread_h(self) -> float:
        """The longest group's hours less the shortest's."""
        minutes = dict.fromkeys((turn.group for turn in self.turns), 0)
        for turn in self.turns:
            minutes[turn.group] += turn.close_min - turn.open_min
        return (max(minutes.values(), default=0) - min(minutes.values(), default=0)) / 60
