"""All that a running canal must know again after a restart, and its place in the ledger."""

import hashlib
from dataclasses import dataclass, field
from datetime import datetime

from mirab.config.canal.layout import CanalLayout
from mirab.daemon.canal.gates.position import Position
from mirab.daemon.canal.orders.messages import Order
from mirab.daemon.canal.rotations.accounts import RotationAccount
from mirab.domain.timetable import DatedMove, Timetable
from mirab.storage.ledger import Ledger, LedgerWriteError, utc_text


@dataclass(frozen=True)
class Instant:
    time: datetime
    steady_s: float
    boot_id: str


@dataclass
class CanalState:
    layout: str = ""
    """A digest of the canal as the site described it."""
    booked_to: Instant | None = None
    current: RotationAccount | None = None
    """The rotation that began last. It stays so after its end, until the next begins."""
    coming: RotationAccount | None = None
    positions: dict[str, Position] = field(default_factory=dict)
    keepers_moves: list[DatedMove] = field(default_factory=list)
    keepers_moves_ahead: list[DatedMove] = field(default_factory=list)
    """Those of the coming rotation."""
    reminded: set[str] = field(default_factory=set)
    stopped: bool = False
    supply_m3_s: float | None = None
    out_of_use: set[str] = field(default_factory=set)
    keepers_orders_m3: dict[str, float] = field(default_factory=dict)

    @property
    def rotations(self) -> tuple[RotationAccount, ...]:
        return tuple(rotation for rotation in (self.current, self.coming) if rotation)


def digest(layout: CanalLayout) -> str:
    described = layout.canal.model_dump_json(exclude={"outlets"}), layout.zone.key, layout.gates
    return hashlib.sha256(repr(described).encode()).hexdigest()[:16]


class CanalStore:
    """The record is written often. What is bulky and seldom changes is kept apart from it."""

    def __init__(self, ledger: Ledger, canal_id: str) -> None:
        self._ledger = ledger
        self._canal_id = canal_id
        self.record = ledger.load_value(self._key("record"), CanalState) or CanalState()
        self.timetables = ledger.load_value(self._key("timetables"), list[Timetable]) or []
        self.past = ledger.load_value(self._key("past"), list[RotationAccount]) or []
        self.orders = ledger.load_value(self._key("orders"), dict[str, dict[str, Order]]) or {}
        """The farms' latest, by outlet and field."""
        self._written = self._bulk()

    def timetable(self, rotation: RotationAccount | None) -> Timetable | None:
        start = rotation and rotation.start
        return next((each for each in self.timetables if each.first_start == start), None)

    def file(self, timetable: Timetable) -> None:
        others = {rotation.start for rotation in self.record.rotations} - {timetable.first_start}
        self.timetables = [*(t for t in self.timetables if t.first_start in others), timetable]

    def save(self) -> bool:
        """Whether the disk took it."""
        bulk = self._bulk()
        changed = {name: value for name, value in bulk.items() if value != self._written[name]}
        rotations = (*(self.past[-1:] if "past" in changed else ()), *self.record.rotations)
        accounts = [
            (self._canal_id, utc_text(rotation.start), outlet, water.ordered_m3, water.delivered_m3)
            for rotation in rotations
            for outlet, water in rotation.outlets.items()
        ]
        try:
            with self._ledger.transaction() as db:
                for name, value in {"record": self.record, **changed}.items():
                    self._ledger.save_value(self._key(name), value)
                db.conn.executemany(
                    "insert into outlet_water values (?, ?, ?, ?, ?) on conflict do update"
                    " set ordered_m3 = excluded.ordered_m3, delivered_m3 = excluded.delivered_m3",
                    accounts,
                )
        except LedgerWriteError:
            return False
        self._written = bulk
        return True

    def _bulk(self) -> dict[str, object]:
        orders = {outlet: dict(fields) for outlet, fields in self.orders.items()}
        return {"timetables": list(self.timetables), "past": list(self.past), "orders": orders}

    def _key(self, name: str) -> str:
        return f"canal/{name}/{self._canal_id}"
