"""A running canal at one moment, as dashboards and the page show it."""

from dataclasses import dataclass
from datetime import datetime

from mirab.config.canal_layout import GateKind
from mirab.config.language import Language
from mirab.reports.canal.timetable import Move, Timetable
from mirab.reports.canal.words import move_words


@dataclass(frozen=True)
class GateView:
    id: str
    kind: GateKind
    by_hand: bool
    flow_m3_s: float
    """What it is set to pass, by its own last report or the keeper's."""
    stuck: bool


@dataclass(frozen=True)
class Account:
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
    next_move: Move | None
    """Of any gate. One by hand stays the next until it is reported, so it may be overdue."""
    late: bool
    """A move by hand is long overdue."""
    keepers_moves: tuple[Move, ...]
    """Those by hand that are still to be reported, in order."""
    timetable: Timetable | None
    """Of the rotation under way or, once that has no turns left, of the next if it is issued."""
    issued: datetime | None
    """When that timetable was drawn up."""
    accounts: tuple[Account, ...]
    """Of that timetable's rotation."""
    next_rotation: datetime | None

    @property
    def open_gates(self) -> tuple[GateView, ...]:
        return tuple(gate for gate in self.gates if gate.flow_m3_s)


def canal_state_json(view: CanalView, language: Language) -> dict[str, object]:
    move = view.next_move
    return {
        "stopped": view.stopped,
        "supply_m3_s": view.supply_m3_s,
        "open": [{"gate": gate.id, "flow_m3_s": gate.flow_m3_s} for gate in view.open_gates],
        "stuck": [gate.id for gate in view.gates if gate.stuck],
        "next_move": move
        and {
            "time": move.time.isoformat(timespec="seconds"),
            "gate": move.gate,
            "flow_m3_s": move.flow_m3_s,
            "opening_cm": move.opening_cm,
            "by_hand": move.by_hand,
            "words": move_words(move).say(language),
        },
        "late": view.late,
        "next_rotation": view.next_rotation and view.next_rotation.isoformat(timespec="seconds"),
        "accounts": [
            {
                "outlet": account.outlet,
                "ordered_m3": round(account.ordered_m3),
                "carried_m3": round(account.carried_m3),
                "delivered_m3": round(account.delivered_m3),
            }
            for account in view.accounts
        ],
    }
