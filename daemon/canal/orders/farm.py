"""The farm's side of a canal: its fields order water, learn their turns, and book what came."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial

from mirab.config.site.field import FieldConfig
from mirab.daemon.canal.orders.messages import (
    Delivery,
    Order,
    OrderedWater,
    OutletRotation,
    OutletTurns,
    field_key,
    news_in,
    order_topic,
    turns_topic,
)
from mirab.daemon.core.component import Component, Listener, Services
from mirab.domain.dates import midnight
from mirab.domain.plan import Irrigation
from mirab.drivers.link import Message
from mirab.storage.ledger import LedgerWriteError, encode, utc_text

Book = Callable[[str, str, datetime, datetime, float], None]
"""Books a field's water under a key that it is never booked under twice: start, end and m³."""

_HORIZON = timedelta(days=366)
_DISK_RETRY_S = 300


@dataclass(frozen=True)
class FieldTurn:
    start: datetime
    end: datetime
    depth_mm: float


class FarmOrders(Component):
    def __init__(self, services: Services, book: Book, changed: Callable[[], None]) -> None:
        self._services = services
        self._book = book
        self._changed = changed
        self._zone = services.site.place.timezone
        self._fields = {field.id: field for field in services.site.fields}
        site_id = services.site.place.id
        outlets = {
            field.id: (field.outlet.site or site_id, field.outlet.canal, field.outlet.id)
            for field in services.site.fields
            if field.outlet
        }
        self._turns_topics = {name: turns_topic(*outlet) for name, outlet in outlets.items()}
        self._order_topics = {n: order_topic(site_id, *outlet, n) for n, outlet in outlets.items()}
        stored = services.ledger.load_value("turns", dict[str, OutletTurns]) or {}
        self._turns = {
            at: turns for at, turns in stored.items() if at in self._turns_topics.values()
        }
        self._orders = services.ledger.load_value("orders", dict[str, Order | None]) or {}
        """By topic. None is an order withdrawn, which the broker may still hold."""
        self._orders |= dict.fromkeys(self._orders.keys() - self._order_topics.values())
        self._booked: set[tuple[str, str]] = set()
        self._unsettled = bool(self._turns)

    def listeners(self) -> Mapping[str, Listener]:
        return {where: partial(self._hear, where) for where in self._turns_topics.values()}

    def connected(self) -> None:
        for where in self._orders:
            self._post(where)

    def tick(self) -> float:
        if self._unsettled:
            self._settle()
        return _DISK_RETRY_S if self._unsettled else float("inf")

    def order(self, field_id: str, irrigations: Sequence[Irrigation] | None) -> None:
        """Order a plan's water for the days that are still open. None withdraws the order."""
        if (where := self._order_topics.get(field_id)) is None:
            return
        order = None
        if irrigations is not None:
            m3_per_mm = self._fields[field_id].m3_per_mm
            first = self._first_open_day(field_id)
            wanted = [each for each in irrigations if each.date >= first]
            volumes = (OrderedWater(e.date, round(e.depth_mm * m3_per_mm, 1)) for e in wanted)
            order = Order(self._services.clock.now(), tuple(volumes))
        held = self._orders.get(where)
        if (order and order.irrigations) != (held and held.irrigations):
            self._orders[where] = order
            self._settle()
        if where in self._orders:
            self._post(where)

    def turns_mm(self, field_id: str) -> Mapping[date, float]:
        """The depth that the canal brings on each day that is known, from today on."""
        if not (turns := self._turns_of(field_id)):
            return {}
        now = self._services.clock.now()
        today, last = self._day(now), self._day(min(turns.known_until, now + _HORIZON))
        depths_mm = {today + timedelta(days=n): 0.0 for n in range((last - today).days)}
        for rotation in turns.rotations:
            for water in (*rotation.deliveries, *rotation.turns):
                for day, share in self._by_day(water, today):
                    depth_mm = share * self._depth_mm(field_id, rotation, water)
                    depths_mm[day] = depths_mm.get(day, 0.0) + depth_mm
        return {day: round(max(0.0, depth_mm), 1) for day, depth_mm in depths_mm.items()}

    def next_turn(self, field_id: str) -> FieldTurn | None:
        """The turn under way, or else the next."""
        turns, now = self._turns_of(field_id), self._services.clock.now()
        ahead = (
            FieldTurn(turn.start, turn.end, depth_mm)
            for rotation in (turns.rotations if turns else ())
            for turn in rotation.turns
            if turn.end > now and (depth_mm := self._depth_mm(field_id, rotation, turn))
        )
        return min(ahead, key=lambda turn: turn.start, default=None)

    def _hear(self, where: str, message: Message) -> None:
        held = self._turns.get(where)
        if (turns := news_in(message, OutletTurns, held)) is None or turns == held:
            return
        fields = [name for name, each in self._turns_topics.items() if each == where]
        before = [self.turns_mm(name) for name in fields]
        self._turns[where] = turns
        self._settle()
        if before != [self.turns_mm(name) for name in fields]:
            self._changed()

    def _settle(self) -> None:
        """Book what has come and store what is known, or else try again later."""
        self._unsettled = True
        with suppress(LedgerWriteError):
            for field_id in self._turns_topics:
                self._book_deliveries(self._fields[field_id])
            with self._services.ledger.transaction():
                self._services.ledger.save_value("turns", self._turns)
                self._services.ledger.save_value("orders", self._orders)
            self._unsettled = False

    def _book_deliveries(self, field: FieldConfig) -> None:
        turns = self._turns_of(field.id)
        for rotation in turns.rotations if turns else ():
            for came in rotation.deliveries:
                key = f"{self._turns_topics[field.id]}/{utc_text(came.start)}/{utc_text(came.end)}"
                volume_m3 = came.volume_m3 * self._share(field.id, rotation)
                in_season = self._day(came.end) >= field.planted
                if volume_m3 >= 0.1 and in_season and (field.id, key) not in self._booked:
                    self._book(field.id, f"{key}/{field.id}", came.start, came.end, volume_m3)
                    self._booked.add((field.id, key))

    def _post(self, where: str) -> None:
        order = self._orders[where]
        self._services.link.publish(where, encode(order) if order else "", retain=True)

    def _first_open_day(self, field_id: str) -> date:
        """What a plan puts on a day with a turn that is already fixed is that turn's water."""
        if not (turns := self._turns_of(field_id)):
            return date.min
        fixed = [each for each in turns.rotations if each.start < turns.known_until]
        ends = [water.end for each in fixed for water in (*each.deliveries, *each.turns)]
        after_turns = [self._day(end - timedelta(minutes=1)) + timedelta(days=1) for end in ends]
        return max([self._day(turns.known_until), *after_turns])

    def _turns_of(self, field_id: str) -> OutletTurns | None:
        return self._turns.get(self._turns_topics.get(field_id, ""))

    def _share(self, field_id: str, rotation: OutletRotation) -> float:
        """By what each field ordered; with no orders, by area among this farm's fields."""
        if ordered_m3 := sum(rotation.orders_m3.values()):
            key = field_key(self._services.site.place.id, field_id)
            return rotation.orders_m3.get(key, 0.0) / ordered_m3
        where = self._turns_topics[field_id]
        sharing = [self._fields[name] for name, at in self._turns_topics.items() if at == where]
        return self._fields[field_id].area_ha / sum(field.area_ha for field in sharing)

    def _depth_mm(self, field_id: str, rotation: OutletRotation, water: Delivery) -> float:
        volume_m3 = water.volume_m3 * self._share(field_id, rotation)
        return volume_m3 / self._fields[field_id].m3_per_mm

    def _by_day(self, water: Delivery, today: date) -> Iterator[tuple[date, float]]:
        """The share of it that comes on each local day, from today on."""
        day = max(today, self._day(water.start))
        while (start := max(water.start, midnight(day, self._zone))) < water.end:
            if day > today + _HORIZON:
                return
            end = min(water.end, midnight(day + timedelta(days=1), self._zone))
            yield day, (end - start) / (water.end - water.start)
            day += timedelta(days=1)

    def _day(self, moment: datetime) -> date:
        return moment.astimezone(self._zone).date()
