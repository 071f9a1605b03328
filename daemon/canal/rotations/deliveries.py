"""Turns flows and the time that really passes into water delivered."""

import math
from datetime import date, datetime, timedelta

from mirab.config.canal.layout import CanalLayout
from mirab.daemon.canal.gates.motor import LEASE_S
from mirab.daemon.canal.gates.reaches import Flows
from mirab.daemon.canal.state import CanalState, Instant
from mirab.domain.dates import midnight
from mirab.drivers.clock import Clock

_STEP_S = 120
"""The calendar has stepped if it differs from steady time by more than this."""

_CLOCK_SET_WITHIN_S = 3600
"""A step forward this soon after a boot is the time for which the power was off."""


class DeliveryRecorder:
    def __init__(
        self, layout: CanalLayout, record: CanalState, clock: Clock, held_m3_s: Flows
    ) -> None:
        """Book the time since the record was last saved, in which the gates held these flows."""
        self._layout = layout
        self._record = record
        self._clock = clock
        self.flows_m3_s = self._held_m3_s = held_m3_s
        self._at = now = self._now()
        saved = record.booked_to or now
        rebooted = saved.boot_id != now.boot_id
        self._clock_set_by_s = now.steady_s + _CLOCK_SET_WITHIN_S if rebooted else -math.inf
        closes = layout.canal.on_failure == "close" and not layout.gates[layout.canal.id].by_hand
        self._held_for_s = LEASE_S if closes else math.inf
        by_calendar_s = (now.time - saved.time).total_seconds()
        away_s = max(0.0, by_calendar_s if rebooted else now.steady_s - saved.steady_s)
        self._book_absence(away_s, now.time)
        self._at = Instant(now.time if rebooted else _after(saved, now), now.steady_s, now.boot_id)

    @property
    def step_s(self) -> float:
        """How far the calendar has stepped since the books were last brought up to date."""
        step_s = (self._clock.now() - self._at.time).total_seconds()
        step_s -= self._clock.steady_s() - self._at.steady_s
        return step_s if abs(step_s) > _STEP_S else 0.0

    def next_change(self, now: datetime) -> datetime | None:
        """Water is booked to the local day on which it came."""
        if not self.flows_m3_s:
            return None
        tomorrow = self._day(now) + timedelta(days=1)
        return midnight(tomorrow, self._layout.zone)

    def catch_up(self) -> None:
        now, step_s = self._now(), self.step_s
        if step_s > 0 and now.steady_s < self._clock_set_by_s:
            self._clock_set_by_s = -math.inf
            self._book_absence(step_s, now.time)
        if rotation := self._record.current:
            rotation.receive(self.flows_m3_s, now.steady_s - self._at.steady_s, now.time)
            rotation.stale |= bool(step_s)
        self._at = self._record.booked_to = now

    def change_to(self, flows_m3_s: Flows) -> None:
        self.flows_m3_s = flows_m3_s
        today = self._day(self._at.time)
        for outlet, water in self._record.current.outlets.items() if self._record.current else ():
            so_far = water.under_way
            if so_far and (outlet not in flows_m3_s or self._day(so_far.start) != today):
                water.end_delivery()

    def _book_absence(self, seconds: float, until: datetime) -> None:
        held_s = min(seconds, self._held_for_s)
        self._held_for_s -= held_s
        if rotation := self._record.current:
            rotation.receive(self._held_m3_s, held_s, until - timedelta(seconds=seconds - held_s))

    def _now(self) -> Instant:
        return Instant(self._clock.now(), self._clock.steady_s(), self._clock.boot_id)

    def _day(self, moment: datetime) -> date:
        return moment.astimezone(self._layout.zone).date()


def _after(saved: Instant, now: Instant) -> datetime:
    """What the calendar would say, had it not stepped while the controller was down."""
    return saved.time + timedelta(seconds=now.steady_s - saved.steady_s)
