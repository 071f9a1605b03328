"""One canal, run from rotation to rotation."""

import math
from datetime import datetime

from mirab.config.canal.layout import CanalLayout
from mirab.daemon.canal.gates.controller import GateController
from mirab.daemon.canal.gates.motor import LEASE_S, MotorGate
from mirab.daemon.canal.gates.reaches import Flows, Intent, outlet_flows
from mirab.daemon.canal.gates.setpoints import Setpoints
from mirab.daemon.canal.keeper.moves import KeeperMoves, call_keeper
from mirab.daemon.canal.keeper.notifier import Notifier
from mirab.daemon.canal.publisher import CanalPublisher
from mirab.daemon.canal.rotations.accounts import RotationAccount
from mirab.daemon.canal.rotations.deliveries import DeliveryRecorder
from mirab.daemon.canal.rotations.rescheduler import Rescheduler
from mirab.daemon.canal.rotations.sequence import RotationSequence
from mirab.daemon.canal.state import CanalStore, digest
from mirab.daemon.canal.view import canal_view, moves_ahead
from mirab.daemon.core.component import Services
from mirab.daemon.publishing.outbox import Outbox
from mirab.domain.timetable import Timetable
from mirab.domain.views import CanalView
from mirab.drivers.gates import read_report
from mirab.drivers.link import Message

_LOOK_S = 900
"""While water runs, the accounts are held against the timetable this often."""
_SAVE_S = 3600
_DISK_RETRY_S = 300


class CanalController:
    def __init__(self, services: Services, layout: CanalLayout, outbox: Outbox) -> None:
        self._services = services
        self._clock = services.clock
        self.layout = layout
        self._archive = CanalStore(services.ledger, layout.canal.id)
        self.record = record = self._archive.record
        self.succession = RotationSequence(layout, self._archive)
        self._newly_described = record.layout != digest(layout)
        if self._newly_described:
            record.layout = digest(layout)
            self.succession.describe_anew(self._clock.now())
        self.gates = GateController(services, layout, record)
        self.keeper = KeeperMoves(layout, record)
        self.books = DeliveryRecorder(layout, record, self._clock, self._flows(Intent()))
        self.drafter = Rescheduler(services, layout, self._archive, self.gates, self._adopt)
        self._news = Notifier(layout, record, outbox)
        self._bulletin = CanalPublisher(services, layout, self._archive, self.succession)
        self._course: Setpoints | None = None
        self._told: object = None
        self._saved_doubts: object = None
        self._view: CanalView | None = None
        self._due_s = self._save_s = -math.inf
        self._is_to_stop = self._resumed = False

    def wake(self, *, with_news: bool = False) -> None:
        """Something has happened: do not wait for the next time that was foreseen."""
        self._due_s, self._view = -math.inf, None
        if with_news:
            self._told = None

    def connected(self) -> None:
        for motor in self.gates.motors.values():
            motor.doubt()
        self._bulletin.forget()
        self.wake(with_news=True)

    def set_stopped(self, stopped: bool) -> None:
        self._is_to_stop = stopped
        self.wake()

    def hear_gate(self, motor: MotorGate, message: Message) -> None:
        if report := read_report(message):
            motor.hear(report)
            self.wake()

    def hear_order(self, message: Message) -> None:
        self.succession.hear_order(message, self._clock.now())
        self.wake(with_news=True)

    def tick(self) -> float:
        now_s = self._clock.steady_s()
        if now_s >= self._due_s or self.books.step_s:
            self._view = None
            self._due_s = self._work(self._clock.now(), now_s)
        return max(0.0, self._due_s - now_s)

    def view(self) -> CanalView:
        if self._view is None:
            now = self._clock.now()
            next_start = self.succession.next_start(now)
            self._view = canal_view(self.layout, self._archive, self.keeper, next_start, now)
        return self._view

    def save(self) -> bool:
        self.books.catch_up()
        saved = self._archive.save()
        leased = any(motor.leased for motor in self.gates.motors.values())
        wait_s = (LEASE_S / 3 if leased else _SAVE_S) if self.books.flows_m3_s else math.inf
        self._save_s = self._clock.steady_s() + (wait_s if saved else _DISK_RETRY_S)
        return saved

    def take_as_on_time(self, now: datetime) -> None:
        """The hand moves that are due were made when the timetable said, though not reported."""
        rotation, late = self.record.current, self.keeper.late(now)
        for move in self.keeper.due(now):
            self.gates.positions[move.gate].settle(move.flow_m3_s)
            self.keeper.strike(move)
        if late and rotation and not (rotation.stale or rotation.being_drawn):
            rotation.book_as_promised(self._archive.timetable(rotation), late[0].time, now)

    def _work(self, now: datetime, now_s: float) -> float:
        """Take in the facts, decide, move the gates and tell of it. Gives when to work again."""
        self.books.catch_up()
        self.gates.watch()
        self._heed_stop(now)
        self._keep_calendar(now)
        self._keep_round(now)
        self.drafter.review(now, self.books.flows_m3_s, awaits_keeper=bool(self.keeper.due(now)))
        course = self._current_course()
        intent = course.intent(now) if course else Intent()
        until = course.timetable.end if course else now
        self.gates.steer(self._wanted(intent), until, self.keeper, self.save)
        self.books.change_to(self._flows(intent))
        next_reminder = self._remind(now)
        self._tell(now, now_s)
        return self._next_due_s(
            now, now_s, next_reminder, course.next_change(now) if course else None
        )

    def _next_due_s(self, now: datetime, now_s: float, *foreseen: datetime | None) -> float:
        times = [
            *foreseen,
            *(each.next_change(now) for each in (self.succession, self.keeper, self.books)),
            *(rotation.end for rotation in self.record.rotations),
        ]
        waits_s = [(time - now).total_seconds() for time in times if time and time > now]
        busy = any(foreseen) or self.books.flows_m3_s
        wait_s = min([*waits_s, _LOOK_S if busy else _SAVE_S])
        gates_s = self.gates.due_s if self.gates.reachable else math.inf
        return min(now_s + wait_s, gates_s, self.drafter.due_s, self._save_s)

    def _heed_stop(self, now: datetime) -> None:
        record = self.record
        if self._is_to_stop and not record.stopped:
            self._news.stopped(self._archive.timetable(record.current), now)
        self._resumed |= record.stopped and not self._is_to_stop
        record.stopped = self._is_to_stop
        if record.stopped and record.current:
            record.current.stale = True

    def _keep_calendar(self, now: datetime) -> None:
        began = self.succession.advance(now, newly_described=self._newly_described)
        self._newly_described = False
        timetable = self._archive.timetable(self.record.current) if began else None
        if timetable and self.record.stopped:
            self._news.stopped(timetable, now)
        elif timetable:
            self.keeper.follow(timetable, self.gates.stands, timetable.start)

    def _keep_round(self, now: datetime) -> None:
        record = self.record
        over = not record.current or now >= record.current.end
        begins_soon = record.coming and now >= record.coming.start - self.keeper.earliness
        if record.stopped or (over and not begins_soon):
            self.keeper.wind_down(self.gates.stands, now)
        # A stop is not in the timetable that he carries, so it is never taken as done.
        if not (self.layout.canal.keeper_reports or record.stopped):
            self.take_as_on_time(now)
        call_keeper(self._services.alerts, self.layout, record, self.keeper, now)

    def _adopt(
        self, rotation: RotationAccount, timetable: Timetable, before: Timetable | None
    ) -> None:
        now = self._clock.now()
        self.books.catch_up()
        rotation.promise(timetable, now)
        if rotation is self.record.current:
            self.keeper.follow(timetable, self.gates.stands, now)
        else:
            self.keeper.expect(timetable)
        if before is None:
            self._news.issued(timetable)
        else:
            self._news.changed(None if self._resumed else before, timetable, now)
        self._resumed = False
        self.wake()

    def _current_course(self) -> Setpoints | None:
        rotation = self.record.current
        timetable = self._archive.timetable(rotation)
        if not (rotation and timetable) or self.record.stopped or rotation.being_drawn:
            return None
        if self._course is None or self._course.timetable is not timetable:
            self._course = Setpoints(
                self.layout, self.gates.reaches, timetable, rotation.stuck_m3_s
            )
        return self._course

    def _wanted(self, intent: Intent) -> Flows:
        rotation, head = self.record.current, self.layout.canal.id
        wanted = dict(intent.settings_m3_s)
        if rotation and rotation.being_drawn and not self.record.stopped:
            wanted = self.gates.headed_for
        elif rotation and rotation.stale:
            # The solver has failed, and the old timetable may hold turns that have been had.
            wanted |= {name: 0.0 for name, water in rotation.outlets.items() if water.owed_m3 <= 0}
        return wanted | {head: min(wanted.get(head, 0.0), self._supply_m3_s)}

    def _flows(self, intent: Intent) -> Flows:
        return outlet_flows(self.gates.reaches, self.gates.stands, intent, self._supply_m3_s)

    @property
    def _supply_m3_s(self) -> float:
        return math.inf if self.record.supply_m3_s is None else self.record.supply_m3_s

    def _remind(self, now: datetime) -> datetime | None:
        if not self._services.site.notify:
            return None
        return self._news.remind(self.keeper.moves, moves_ahead(self._archive), now)

    def _tell(self, now: datetime, now_s: float) -> None:
        """Save and post, if anything has changed but the water that runs on."""
        record = self.record
        positions = record.positions.values()
        doubts = [(each.least_m3_s, each.most_m3_s) for each in positions]
        facts = (
            [(each.flow_m3_s, each.stuck) for each in positions],
            [(each.start, each.stale, each.issued, each.being_drawn) for each in record.rotations],
            (self.books.flows_m3_s, self.keeper.moves, bool(self.keeper.late(now))),
            (record.stopped, record.supply_m3_s, record.reminded),
            self._course and self._course.next_change(now),
            now.astimezone(self.layout.zone).date(),
        )
        is_news = facts != self._told or now_s >= self._save_s
        if is_news or doubts != self._saved_doubts:
            self._told, self._saved_doubts = facts, doubts
            self.save()
            if is_news and self._services.link.connected:
                self._bulletin.post(self.view(), now)
