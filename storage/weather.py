"""The ledger's days of weather, by source."""

from collections import defaultdict
from datetime import date
from typing import Literal

from mirab.domain.season import Measurements
from mirab.storage.ledger import Ledger

Source = Literal["station", "open-meteo"]


def weather_days(ledger: Ledger, source: Source, since: date = date.min) -> Measurements:
    days: dict[str, dict[str, float]] = defaultdict(dict)
    for day, quantity, value in ledger.db.execute(
        "select date, quantity, value from weather where date >= ? and source = ?",
        [since.isoformat(), source],
    ):
        days[day][quantity] = value
    return {date.fromisoformat(day): values for day, values in days.items()}


def store_weather(ledger: Ledger, source: Source, days: Measurements) -> None:
    with ledger.transaction() as db:
        db.conn.executemany(
            "insert into weather values (?, ?, ?, ?)"
            " on conflict do update set value = excluded.value where value != excluded.value",
            (
                (day.isoformat(), source, quantity, value)
                for day, values in days.items()
                for quantity, value in values.items()
            ),
        )


def forget_weather(ledger: Ledger, source: Source) -> None:
    with ledger.transaction() as db:
        db.execute("delete from weather where source = ?", [source])
