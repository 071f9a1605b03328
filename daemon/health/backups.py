"""Back up the ledger once a day."""

from datetime import date
from functools import partial
from math import inf
from pathlib import Path

from mirab.daemon.core.component import Component, Services
from mirab.domain.phrases import phrase
from mirab.storage.backup import back_up, list_backups
from mirab.storage.damage import DamagedLedgerError, request_full_check

_ALERT = ("backup", "ledger")
_START_DELAY_S = 600
"""The first backup waits, so that it does not slow the start on an SD card."""
_CHECK_EVERY_S = 3600


class DailyBackup(Component):
    """Checks every hour whether today has a backup, and makes one if not."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._check_s = services.clock.steady_s() + _START_DELAY_S

    def tick(self) -> float:
        services = self._services
        if (path := services.ledger.path) is None:
            return inf
        now_s = services.clock.steady_s()
        if now_s >= self._check_s:
            self._check_s = now_s + _CHECK_EVERY_S
            today = services.today
            job = partial(_back_up_if_due, path, today, services.site.storage.backups)
            services.io_worker.submit("backup", job, self._done, self._failed)
        return self._check_s - now_s

    def _done(self, is_intact: bool) -> None:
        if is_intact:
            self._services.alerts.clear(*_ALERT)
            return
        # Trying again would only wear the card: only a restart repairs the ledger.
        self._check_s = self._services.clock.steady_s() + 24 * _CHECK_EVERY_S
        message = phrase(
            "A part of the records is damaged. Restart Mirab, and it mends them from a backup."
        )
        self._services.alerts.raise_alert(*_ALERT, message)

    def _failed(self, why: str) -> None:
        message = phrase("The daily backup failed ({why}). Check the disk.", why=why)
        self._services.alerts.raise_alert(*_ALERT, message)


def _back_up_if_due(path: Path, today: date, keep: int) -> bool:
    """Make today's backup if there is none. Return False if the ledger is damaged."""
    if [backup.day for backup in list_backups(path)[:1]] != [today]:
        try:
            back_up(path, today, keep)
        except DamagedLedgerError:
            request_full_check(path)
            return False
    return True
