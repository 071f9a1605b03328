"""Raise alerts about the controller's own clock, disk and broker."""

from datetime import timedelta
from math import inf

from mirab.daemon.core.component import Component, Services
from mirab.daemon.health.clock import CheckedClock
from mirab.domain.phrases import phrase

_ALIVE_EVERY_S = 10 * 60.0
_DISK_RETRY_S = 60.0
_BROKER_WAIT_S = 60.0
_NOTICE_S = 3600.0
"""An alert about something that is already over stays active for this long."""


class HealthMonitor(Component):
    """Watches the clock, the disk and the broker. It also stores the time regularly."""

    def __init__(self, services: Services, clock: CheckedClock) -> None:
        self._services = services
        self._clock = clock
        self._alive_s = -inf
        self._lost_s: float | None = clock.steady_s()
        self._broker_error = ""
        self._stepped_s = self._flooded_s = clock.steady_s()

    def connected(self) -> None:
        self._lost_s = None

    def note_broker_lost(self, reason: str) -> None:
        self._broker_error = reason
        if self._lost_s is None:
            self._lost_s = self._clock.steady_s()

    def watch_clock(self) -> None:
        if self._clock.is_unset:
            message = phrase(
                "The computer has lost the time: it says {date}. Mirab counts on from its last"
                " record. Set the clock; or if that date is right, clear the alert clock/unset.",
                date=f"{self._clock.system_now:%Y-%m-%d %H:%M} UTC",
            )
            self._services.alerts.raise_alert("clock", "unset", message)
        else:
            self._services.alerts.clear("clock", "unset")

    def note_step(self, step: timedelta) -> None:
        self._stepped_s, self._alive_s = self._clock.steady_s(), -inf
        message = phrase(
            "The computer's clock was moved by {hours:+.1f h}. Runs keep their length.",
            hours=step.total_seconds() / 3600,
        )
        self._services.alerts.raise_alert("clock", "stepped", message)

    def note_flood(self) -> None:
        self._flooded_s = self._clock.steady_s()
        message = phrase("MQTT messages that were too many or too large were dropped.")
        self._services.alerts.raise_alert("flood", self._services.site.place.id, message)

    def tick(self) -> float:
        now_s, alerts = self._clock.steady_s(), self._services.alerts
        if now_s > self._stepped_s + _NOTICE_S:
            alerts.clear("clock", "stepped")
        if now_s > self._flooded_s + _NOTICE_S:
            alerts.clear("flood", self._services.site.place.id)
        return min(self._watch_disk(now_s), self._watch_broker(now_s))

    def _watch_disk(self, now_s: float) -> float:
        ledger, site_id = self._services.ledger, self._services.site.place.id
        if now_s >= self._alive_s + (_DISK_RETRY_S if ledger.failure else _ALIVE_EVERY_S):
            self._alive_s = now_s
            ledger.try_save_value("alive", self._clock.now())
        if ledger.failure is None:
            self._services.alerts.clear("disk", site_id)
            return inf
        message = phrase(
            "Nothing can be stored ({why}), so no new watering starts. Free some space, or"
            " replace the card.",
            why=ledger.failure,
        )
        self._services.alerts.raise_alert("disk", site_id, message)
        return self._alive_s + _DISK_RETRY_S - now_s

    def _watch_broker(self, now_s: float) -> float:
        alerts, site_id = self._services.alerts, self._services.site.place.id
        if self._lost_s is None:
            alerts.clear("broker", site_id)
        elif now_s < self._lost_s + _BROKER_WAIT_S:
            return self._lost_s + _BROKER_WAIT_S - now_s
        else:
            message = phrase("Valves and sensors are out of reach. {why}", why=self._broker_error)
            alerts.raise_alert("broker", site_id, message)
        return inf
