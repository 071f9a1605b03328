"""Store the logs of commands and alerts, and the queue of notifications."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from mirab.domain.alert import Alert
from mirab.domain.views import Reply
from mirab.storage.ledger import Ledger, utc_text


@dataclass(eq=False)
class Notification:
    """A message that waits to be sent to a person."""

    title: str
    body: str
    expires: datetime
    subject: str | None
    """The key by which it can be withdrawn."""
    row: int | None = None
    """Its id in the ledger, once it is stored."""


def log_command(ledger: Ledger, time: datetime, topic: str, payload: str, reply: Reply) -> None:
    row = [utc_text(time), topic, payload, reply.ok, str(reply.message)]
    ledger.write("insert into settings values (?, ?, ?, ?, ?)", row)


def log_alert_raised(ledger: Ledger, alert: Alert) -> None:
    row = [alert.kind, alert.subject, utc_text(alert.since), str(alert.message)]
    ledger.write("insert into alerts values (?, ?, ?, null, ?)", row)


def log_alert_cleared(ledger: Ledger, alert: Alert, time: datetime) -> None:
    sql = "update alerts set cleared = ? where kind = ? and subject = ? and cleared is null"
    ledger.write(sql, [utc_text(time), alert.kind, alert.subject])


def stored_notifications(ledger: Ledger) -> Iterator[tuple[str, Notification]]:
    """Yield each waiting notification with the key of its channel, the oldest first."""
    sql = "select channel, title, body, expires, subject, id from outbox order by id"
    for channel, title, body, expires, subject, row in ledger.db.execute(sql):
        yield channel, Notification(title, body, datetime.fromisoformat(expires), subject, row)


def add_notification(ledger: Ledger, channel: str, new: Notification) -> int | None:
    """Store a notification, and return its row."""
    row = [channel, new.subject, utc_text(new.expires), new.title, new.body]
    return ledger.write("insert into outbox values (null, ?, ?, ?, ?, ?)", row).lastrowid


def delete_notification(ledger: Ledger, row: int) -> None:
    ledger.write("delete from outbox where id = ?", [row])


def last_active(ledger: Ledger) -> datetime | None:
    """Return the latest time at which the controller is known to have run."""
    latest = ledger.db.execute('select max("end") from flows').fetchone()[0]
    times = [ledger.load_value("alive", datetime), latest and datetime.fromisoformat(latest)]
    return max(filter(None, times), default=None)
