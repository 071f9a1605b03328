"""Rotations one after another: what is ordered for each, and what carries over."""

from datetime import datetime, timedelta

from mirab.config.canal.layout import CanalLayout
from mirab.daemon.canal.orders.messages import Order, news_in, ordered_for
from mirab.daemon.canal.rotations.accounts import OutletAccount, RotationAccount, still_to_come_m3
from mirab.daemon.canal.rotations.calendar import RotationCalendar
from mirab.daemon.canal.state import CanalStore
from mirab.drivers.link import Message

MOST_FIELDS_PER_OUTLET = 100

_PAST_KEPT = 3
"""A farm that was cut off can still book the water of this many rotations."""

_ASTRAY = timedelta(days=2)
"""A rotation that began this far in the future was begun by a clock that was wrong."""


class RotationSequence:
    def __init__(self, layout: CanalLayout, archive: CanalStore) -> None:
        self._layout = layout
        self._archive = archive
        self._record = archive.record
        self._calendar = RotationCalendar(layout)
        self._notice = timedelta(hours=layout.canal.notice_h)

    def next_start(self, now: datetime) -> datetime | None:
        current = self._record.current
        return self._calendar.start_after(max(now, current.start) if current else now)

    def next_change(self, now: datetime) -> datetime | None:
        start = self.next_start(now)
        return start if start is None or self._record.coming else start - self._notice

    def known_until(self, outlet: str, now: datetime) -> datetime:
        """The time from which water can still be ordered for an outlet.

        One for which no farm has ordered stays open until its rotation begins, and even after
        that if it is to have no water at all.
        """
        for rotation in self._record.rotations:
            water = rotation.outlets[outlet]
            unclaimed = not water.fields_m3 and (now < rotation.start or not water.ordered_m3)
            if now < rotation.end and (unclaimed or not rotation.issued):
                return rotation.start
        coming, calendar = self._record.coming, self._calendar
        return self.next_start(coming.start if coming else now) or calendar.end(calendar.first)

    def advance(self, now: datetime, *, newly_described: bool) -> bool:
        """Begin or prepare the rotations that are due. Did one begin?"""
        record, due = self._record, self._calendar.start_by(now)
        if record.current and record.current.start > now + _ASTRAY:
            self._retire()
        began = due is not None and self._may_begin(due, now)
        if due and began:
            late = now > due + timedelta(minutes=self._layout.canal.late_min)
            self._begin(due, now, joined_late=newly_described and late)
        start = self.next_start(now)
        if record.coming and record.coming.start != start:
            record.coming, record.keepers_moves_ahead = None, []
        if start and not record.coming and now >= start - self._notice:
            record.coming = self._prepare(start, now)
        return began

    def describe_anew(self, now: datetime) -> None:
        """Bring the rotations in hand into line with a site file that has changed."""
        for rotation in self._record.rotations:
            self._fit(rotation)
        self.take_orders(now)

    def hear_order(self, message: Message, now: datetime) -> None:
        outlet, field = ordered_for(message)
        if outlet not in self._layout.gates or self._layout.gates[outlet].kind != "outlet":
            return
        orders = self._archive.orders.setdefault(outlet, {})
        has_room = field in orders or len(orders) < MOST_FIELDS_PER_OUTLET
        if not message.payload:
            orders.pop(field, None)
        elif has_room and (order := news_in(message, Order, orders.get(field))):
            orders[field] = order
        self.take_orders(now)

    def take_orders(self, now: datetime) -> None:
        """Let the rotations in hand take what has been ordered since they were prepared."""
        for rotation in self._record.rotations:
            if now < rotation.end:
                self._order(rotation, now, latecomers=True)

    def _fit(self, rotation: RotationAccount) -> None:
        known = rotation.outlets
        rotation.outlets = {o.id: known.get(o.id, OutletAccount()) for o in self._layout.outlets}
        rotation.stale = True
        if self._calendar.has(rotation.start):
            rotation.end = self._calendar.end(rotation.start)

    def _may_begin(self, start: datetime, now: datetime) -> bool:
        current = self._record.current
        if now >= self._calendar.end(start):
            return False
        if current is None or start > current.start:
            return True
        return not self._calendar.has(current.start)

    def _begin(self, start: datetime, now: datetime, *, joined_late: bool) -> None:
        record = self._record
        known = (*self._archive.past, *record.rotations)
        rotation = next((each for each in known if each.start == start), None)
        if rotation is None:
            rotation = self._prepare(start, now)
            rotation.joined_late = joined_late
        elif rotation is record.coming:
            self._carry_over(rotation, now)
        else:
            self._archive.past.remove(rotation)
            self._fit(rotation)
        self._retire()
        record.current = rotation

    def _retire(self) -> None:
        if current := self._record.current:
            for water in current.outlets.values():
                water.end_delivery()
            self._archive.past = [*self._archive.past, current][-_PAST_KEPT:]
            self._record.current = None

    def _prepare(self, start: datetime, now: datetime) -> RotationAccount:
        outlets = {outlet.id: OutletAccount() for outlet in self._layout.outlets}
        rotation = RotationAccount(start, self._calendar.end(start), outlets)
        self._order(rotation, now, latecomers=False)
        self._carry_over(rotation, now)
        return rotation

    def _order(self, rotation: RotationAccount, now: datetime, *, latecomers: bool) -> None:
        for outlet in self._layout.outlets:
            water = rotation.outlets[outlet.id]
            for field, order in self._archive.orders.get(outlet.id, {}).items():
                volume_m3 = self._ordered_m3(order, rotation, now)
                if volume_m3 or now < rotation.start or not latecomers:
                    water.fields_m3.setdefault(field, volume_m3)
            usual_m3 = self._record.keepers_orders_m3.get(outlet.id, outlet.volume_m3)
            ordered_m3 = sum(water.fields_m3.values()) if water.fields_m3 else usual_m3
            rotation.stale |= ordered_m3 != water.ordered_m3
            water.ordered_m3 = ordered_m3

    def _ordered_m3(self, order: Order, rotation: RotationAccount, now: datetime) -> float:
        """The irrigations that this rotation has to serve, since the next comes too late."""
        zone, current = self._layout.zone, self._record.current
        follows = current and current.start < rotation.start <= current.end + self._calendar.repeat
        first = (rotation.start if follows else now).astimezone(zone).date()
        until = self._calendar.start_after(rotation.start) or rotation.end + timedelta(days=1)
        last = until.astimezone(zone).date()
        return sum(each.volume_m3 for each in order.irrigations if first <= each.date < last)

    def _carry_over(self, rotation: RotationAccount, now: datetime) -> None:
        """A field's order already makes good what it went short of, so only the rest carries."""
        before = self._record.current
        if not (before and self._calendar.repeat and before.end <= rotation.start):
            return
        coming_m3 = still_to_come_m3(self._archive.timetable(before), now)
        for outlet in self._layout.outlets:
            water = rotation.outlets[outlet.id]
            short_m3 = before.outlets[outlet.id].owed_m3 - coming_m3.get(outlet.id, 0.0)
            # Without a ceiling, a canal that is always short would owe more at every rotation.
            carried_m3 = 0.0 if water.fields_m3 else min(max(0.0, short_m3), water.ordered_m3)
            if abs(carried_m3 - water.carried_m3) > leeway_m3(self._layout, outlet.id):
                rotation.stale = True
            water.carried_m3 = carried_m3


def leeway_m3(layout: CanalLayout, outlet: str) -> float:
    """Too little water to be worth a new timetable, which costs a keeper more than a motor."""
    gate = layout.gates[outlet]
    by_hand = gate.by_hand or layout.gates[layout.canal.id].by_hand
    return 60 * max(5, layout.canal.late_min if by_hand else 0) * gate.capacity_m3_s
