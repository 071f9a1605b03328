"""What is wrong now. An alert is told once when it is raised and once when it is cleared."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from mirab.domain.alert import Alert
from mirab.domain.phrases import Phrase
from mirab.drivers.clock import Clock
from mirab.storage.events import log_alert_cleared, log_alert_raised
from mirab.storage.ledger import Ledger, LedgerWriteError

log = logging.getLogger(__name__)

Watcher = Callable[[Alert, bool], None]
"""Told of an alert, and whether it is active."""


class Alerts:
    def __init__(self, ledger: Ledger, clock: Clock) -> None:
        self._ledger = ledger
        self._clock = clock
        stored = ledger.load_value("alerts", list[Alert]) or []
        self._active = {(alert.kind, alert.subject): alert for alert in stored}
        self.watchers: list[Watcher] = []

    @property
    def active(self) -> tuple[Alert, ...]:
        return tuple(self._active.values())

    def is_active(self, kind: str, subject: str) -> bool:
        return (kind, subject) in self._active

    def raise_alert(
        self, kind: str, subject: str, message: Phrase, *, latched: bool = False
    ) -> None:
        """Raise an alert. If it is already up, only its wording is brought up to date."""
        if known := self._active.get((kind, subject)):
            self._active[kind, subject] = replace(known, message=message)
            return
        alert = Alert(kind, subject, message, self._clock.now(), latched)
        self._active[kind, subject] = alert
        log.warning("%s", message)
        self._tell(alert, active=True)

    def clear(self, kind: str, subject: str) -> None:
        if alert := self._active.pop((kind, subject), None):
            log.info("Cleared: %s", alert.message)
            self._tell(alert, active=False)

    def _tell(self, alert: Alert, *, active: bool) -> None:
        # A full disk is itself an alert, so telling must not depend on writing.
        with suppress(LedgerWriteError), self._ledger.transaction():
            self._ledger.save_value("alerts", self.active)
            if active:
                log_alert_raised(self._ledger, alert)
            else:
                log_alert_cleared(self._ledger, alert, self._clock.now())
        for watcher in self.watchers:
            watcher(alert, active)
