"""Keeps the readings from growing for ever.

It works in small steps, which keep the controller quick and let a wrong clock destroy little.
"""

from datetime import datetime, timedelta

from sqlite_utils import Database

from mirab.config.site.operation import StorageConfig
from mirab.storage.ledger import Ledger, utc_text

_THINNED_UNTIL = "readings thinned until"
_HOUR = len("2027-05-03T04")


def thin_readings(ledger: Ledger, storage: StorageConfig, now: datetime, most_rows: int) -> None:
    """Thin some of what has come of age, and drop at most a day of what is too old."""
    due = utc_text((now - timedelta(days=storage.thin_after_days)).replace(minute=0, second=0))
    done = ledger.load_value(_THINNED_UNTIL, str) or ""
    if done == due:
        return
    with ledger.transaction() as db:
        beyond = db.execute(
            "select time from readings where time > ? order by time limit 1 offset ?",
            [done, most_rows],
        ).fetchone()
        until = min(due, beyond[0]) if beyond else due
        _keep_last_of_each_hour(db, done[:_HOUR], until)
        ledger.save_value(_THINNED_UNTIL, until)
        _drop_oldest_day(db, (now - timedelta(days=storage.keep_readings_days)).date().isoformat())


def _keep_last_of_each_hour(db: Database, start: str, end: str) -> None:
    span = "from readings where time >= ? and time < ?"
    kept = db.execute(
        f"select max(time), sensor, value {span} group by sensor, substr(time, 1, {_HOUR})",
        [start, end],
    ).fetchall()
    db.execute(f"delete {span}", [start, end])
    db.conn.executemany("insert into readings values (?, ?, ?)", sorted(kept))


def _drop_oldest_day(db: Database, before: str) -> None:
    for table, column in (("readings", "time"), ("probe_days", "date")):
        second_day = f"select date(min({column}), '+1 day') from {table}"
        db.execute(f"delete from {table} where {column} < min(?, ({second_day}))", [before])
