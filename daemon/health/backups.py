"""The part that backs up the ledger once a day."""

from datetime import date
from functools import partial
from math import inf
from pathlib import Path

from mirab.daemon.core.component import Component, Services
from mirab.domain.phrases import phrase
from mirab.storage.backup import back_up, backups
from mirab.storage.damage import DamagedLedgerError, suspect

_ALERT = ("backup", "ledger")
_SETTLE_S = 600
"""Start-up has better things to do with a slow card."""
_LOOK_EVERY_S = 3600


class DailyBackup(Component):
    def __init__(self, services: Services) -> None:
        self._services = services
        self._look_s = services.clock.steady_s() + _SETTLE_S

    def tick(self) -> float:
        services = self._services
        if (path := services.ledger.path) is None:
            return inf
        now_s = services.clock.steady_s()
        if now_s >= self._look_s:
            self._look_s = now_s + _LOOK_EVERY_S
            today = services.today
            job = partial(_back_up_if_due, path, today, services.site.storage.backups)
            services.io_worker.submit("backup", job, self._done, self._failed)
        return self._look_s - now_s

    def _done(self, is_sound: bool) -> None:
        if is_sound:
            self._services.alerts.clear(*_ALERT)
            return
        # Trying again would only wear the card: nothing but a restart mends it.
        self._look_s = self._services.clock.steady_s() + 24 * _LOOK_EVERY_S
        message = phrase(
            "A part of the records is damaged. Restart Mirab, and it mends them from a backup."
        )
        self._services.alerts.raise_alert(*_ALERT, message)

    def _failed(self, why: str) -> None:
        message = phrase("The daily backup failed ({why}). Check the disk.", why=why)
        self._services.alerts.raise_alert(*_ALERT, message)


def _back_up_if_due(path: Path, today: date, keep: int) -> bool:
    """False if the ledger turns out to be damaged."""
    if [backup.day for backup in backups(path)[:1]] != [today]:
        try:
            back_up(path, today, keep)
        except DamagedLedgerError:
            suspect(path)
            return False
    return True
