"""Sensors' readings in the ledger, and each probe's summary of each day."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from mirab.config.site.devices import Sensor
from mirab.config.site.operation import Storage
from mirab.daemon.advice.facts import ProbeDay
from mirab.daemon.ledger.ledger import Ledger, stamp

_THINNED_UNTIL = "readings thinned until"


class Reading(NamedTuple):
    time: datetime
    """In UTC. It has a fraction only where a sensor reports twice within a second."""
    sensor: str
    value: float


def hourly(readings: Iterable[Reading]) -> list[Reading]:
    """Each sensor's last reading of each hour."""
    return list({(r.sensor, r.time.timestamp() // 3600): r for r in sorted(readings)}.values())


def midnight(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


class Readings:
    """A sensor that is moved to another field or depth gets a new number, and keeps its past."""

    def __init__(self, ledger: Ledger, sensors: Sequence[Sensor], zone: tzinfo) -> None:
        self._ledger = ledger
        self._sensors = {sensor.id: sensor for sensor in sensors}
        self._zone = zone

    def add(self, readings: Sequence[Reading]) -> None:
        """Store readings and add them to their probes' days."""
        with self._ledger.writing():
            self._insert(readings)
            self._summarise(readings)

    def replace_day(self, day: date, keep: Sequence[Reading], seen: Sequence[Reading]) -> None:
        """Store `keep`, and summarise the day anew from `seen`, for the probes among them."""
        with self._ledger.writing() as db:
            self._insert(keep)
            db.conn.executemany(
                "delete from probe_days where date = ? and sensor = ?",
                [(day.isoformat(), number) for number in self._numbers(seen).values()],
            )
            self._summarise(seen)

    def on_day(self, day: date, sensor_ids: Iterable[str]) -> list[Reading]:
        start, end = (midnight(day + timedelta(days=n), self._zone) for n in (0, 1))
        return self._select("select time, sensor, value {} order by time", sensor_ids, start, end)

    def last_between(self, start: datetime, end: datetime) -> list[Reading]:
        """Each sensor's last reading, up to and including the second of `end`."""
        query = "select max(time), sensor, value {} group by sensor"
        return self._select(query, self._sensors, start, end + timedelta(seconds=1))

    def probe_days(self, field_id: str, since: date) -> tuple[ProbeDay, ...]:
        rows = self._ledger.db.execute(
            "select id, date, depth_cm, water_m3_m3, time, least_m3_m3, most_m3_m3, count"
            " from probe_days join sensors on sensors.number = probe_days.sensor"
            " where date >= ? and field = ? order by date, time, id",
            [since.isoformat(), field_id],
        )
        return tuple(
            ProbeDay(sensor, date.fromisoformat(day), depth_cm, water, self._hour(at), *spread)
            for sensor, day, depth_cm, water, at, *spread in rows
        )

    def thin(self, now: datetime, storage: Storage, most_rows: int) -> None:
        """Thin a slice of what has come of age, and drop at most a day of what is too old.

        Small steps keep the controller quick, and let a wrong clock destroy little.
        """
        age = now - timedelta(days=storage.thin_after_days)
        due = stamp(age.replace(minute=0, second=0))
        done = self._ledger.recall(_THINNED_UNTIL, str) or ""
        if done == due:
            return
        with self._ledger.writing() as db:
            beyond = db.execute(
                "select time from readings where time > ? order by time limit 1 offset ?",
                [done, most_rows],
            ).fetchone()
            until = min(due, beyond[0]) if beyond else due
            hour, span = done[:13], "from readings where time >= ? and time < ?"
            kept = db.execute(
                f"select max(time), sensor, value {span} group by sensor, substr(time, 1, 13)",
                [hour, until],
            ).fetchall()
            db.execute(f"delete {span}", [hour, until])
            db.conn.executemany("insert into readings values (?, ?, ?)", sorted(kept))
            self._ledger.remember(_THINNED_UNTIL, until)
            too_old = (now - timedelta(days=storage.keep_readings_days)).date().isoformat()
            for table, column in (("readings", "time"), ("probe_days", "date")):
                db.execute(
                    f"delete from {table} where {column}"
                    f" < min(?, (select date(min({column}), '+1 day') from {table}))",
                    [too_old],
                )

    def _select(
        self, query: str, sensor_ids: Iterable[str], start: datetime, end: datetime
    ) -> list[Reading]:
        ids = {number: name for name in sensor_ids if (number := self._number(name))}
        if not ids:
            return []
        numbers = ", ".join(map(str, ids))
        source = f"from readings where time >= ? and time < ? and sensor in ({numbers})"
        rows = self._ledger.db.execute(query.format(source), [stamp(start), stamp(end)])
        return [Reading(datetime.fromisoformat(at), ids[n], value) for at, n, value in rows]

    def _insert(self, readings: Sequence[Reading]) -> None:
        numbers = self._numbers(readings)
        self._ledger.db.conn.executemany(
            "insert or replace into readings values (?, ?, ?)",
            [(r.time.isoformat(), numbers[r.sensor], r.value) for r in readings],
        )

    def _summarise(self, readings: Sequence[Reading]) -> None:
        numbers = self._numbers(readings)
        days: dict[tuple[str, int], list[Reading]] = {}
        for reading in sorted(readings):
            if self._sensors[reading.sensor].kind == "soil_moisture":
                day = reading.time.astimezone(self._zone).date().isoformat()
                days.setdefault((day, numbers[reading.sensor]), []).append(reading)
        for key, group in days.items():
            values = [reading.value for reading in group]
            self._ledger.db.execute(
                "insert into probe_days values (?, ?, ?, ?, ?, ?, ?) on conflict do update set"
                " time = excluded.time, water_m3_m3 = excluded.water_m3_m3,"
                " least_m3_m3 = min(least_m3_m3, excluded.least_m3_m3),"
                " most_m3_m3 = max(most_m3_m3, excluded.most_m3_m3),"
                " count = count + excluded.count",
                [*key, stamp(group[-1].time), values[-1], min(values), max(values), len(values)],
            )

    def _numbers(self, readings: Sequence[Reading]) -> dict[str, int]:
        names = dict.fromkeys(reading.sensor for reading in readings)
        return {name: self._number(name) or self._enrol(name) for name in names}

    def _number(self, sensor_id: str) -> int | None:
        row = self._ledger.db.execute(
            "select number from sensors where (id, kind, field, depth_cm) is (?, ?, ?, ?)",
            self._identity(sensor_id),
        ).fetchone()
        return row[0] if row else None

    def _enrol(self, sensor_id: str) -> int:
        added = self._ledger.db.execute(
            "insert into sensors values (null, ?, ?, ?, ?)", self._identity(sensor_id)
        )
        return added.lastrowid or 0

    def _identity(self, sensor_id: str) -> list[str | float | None]:
        sensor = self._sensors[sensor_id]
        return [sensor.id, sensor.kind, sensor.field, sensor.depth_cm]

    def _hour(self, at: str) -> float:
        local = datetime.fromisoformat(at).astimezone(self._zone)
        return local.hour + local.minute / 60
