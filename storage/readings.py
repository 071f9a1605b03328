"""Store the sensors' readings and each probe's daily summary, and thin out old readings."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple

from sqlite_utils import Database

from mirab.config.site import SensorConfig
from mirab.config.site.operation import StorageConfig
from mirab.domain.dates import midnight
from mirab.domain.season import ProbeDay
from mirab.storage.ledger import Ledger, utc_text

_THINNED_UNTIL = "readings thinned until"
_HOUR = len("2027-05-03T04")


class Reading(NamedTuple):
    """One value from one sensor."""

    time: datetime
    """In UTC. It has a fraction only where a sensor reports twice within a second."""
    sensor: str
    value: float


def hourly(readings: Iterable[Reading]) -> list[Reading]:
    """Return each sensor's last reading of each hour."""
    return list({(r.sensor, r.time.timestamp() // 3600): r for r in sorted(readings)}.values())


class ReadingStore:
    """Reads and writes readings.

    A sensor that is moved to another field or depth gets a new number, so that its earlier readings
    keep their place.
    """

    def __init__(self, ledger: Ledger, sensors: Sequence[SensorConfig], zone: tzinfo) -> None:
        self._ledger = ledger
        self._sensors = {sensor.id: sensor for sensor in sensors}
        self._zone = zone

    def add(self, readings: Sequence[Reading]) -> None:
        """Store readings and add them to their probes' days."""
        with self._ledger.transaction():
            numbers = self._register(readings)
            self._insert(readings, numbers)
            self._summarise(readings, numbers)

    def replace_day(self, day: date, keep: Sequence[Reading], seen: Sequence[Reading]) -> None:
        """Store `keep`, and rebuild the day's summary from `seen`, for the probes in it."""
        with self._ledger.transaction() as db:
            numbers = self._register(seen)
            self._insert(keep, numbers)
            db.conn.executemany(
                "delete from probe_days where date = ? and sensor = ?",
                {(day.isoformat(), numbers[reading.sensor]) for reading in seen},
            )
            self._summarise(seen, numbers)

    def on_day(self, day: date, sensor_ids: Container[str]) -> list[Reading]:
        start, end = (midnight(day + timedelta(days=n), self._zone) for n in (0, 1))
        return self._select("select time, sensor, value {} order by time", sensor_ids, start, end)

    def last_between(self, start: datetime, end: datetime) -> list[Reading]:
        """Return each sensor's last reading, up to and including the second of `end`."""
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

    def _select(
        self, query: str, sensor_ids: Container[str], start: datetime, end: datetime
    ) -> list[Reading]:
        ids = {number: name for name, number in self._numbers().items() if name in sensor_ids}
        if not ids:
            return []
        numbers = ", ".join(map(str, ids))
        source = f"from readings where time >= ? and time < ? and sensor in ({numbers})"
        rows = self._ledger.db.execute(query.format(source), [utc_text(start), utc_text(end)])
        return [Reading(datetime.fromisoformat(at), ids[n], value) for at, n, value in rows]

    def _insert(self, readings: Sequence[Reading], numbers: Mapping[str, int]) -> None:
        self._ledger.db.conn.executemany(
            "insert or replace into readings values (?, ?, ?)",
            [(r.time.isoformat(), numbers[r.sensor], r.value) for r in readings],
        )

    def _summarise(self, readings: Sequence[Reading], numbers: Mapping[str, int]) -> None:
        days: defaultdict[tuple[date, str], list[Reading]] = defaultdict(list)
        for reading in sorted(readings):
            if self._sensors[reading.sensor].kind == "soil_moisture":
                days[reading.time.astimezone(self._zone).date(), reading.sensor].append(reading)
        rows = []
        for (day, name), group in days.items():
            values = [reading.value for reading in group]
            summary = (values[-1], min(values), max(values), len(values))
            rows.append((day.isoformat(), numbers[name], utc_text(group[-1].time), *summary))
        self._ledger.db.conn.executemany(
            "insert into probe_days values (?, ?, ?, ?, ?, ?, ?) on conflict do update set"
            " time = excluded.time, water_m3_m3 = excluded.water_m3_m3,"
            " least_m3_m3 = min(least_m3_m3, excluded.least_m3_m3),"
            " most_m3_m3 = max(most_m3_m3, excluded.most_m3_m3), count = count + excluded.count",
            rows,
        )

    def _numbers(self) -> dict[str, int]:
        """Return the number of each sensor that is known at its present field and depth."""
        rows = self._ledger.db.execute("select number, id, kind, field, depth_cm from sensors")
        return {
            name: number
            for number, name, *place in rows
            if name in self._sensors and place == self._place(name)
        }

    def _register(self, readings: Sequence[Reading]) -> dict[str, int]:
        numbers = self._numbers()
        for name in sorted({reading.sensor for reading in readings} - numbers.keys()):
            numbers[name] = self._ledger.db.execute(
                "insert into sensors values (null, ?, ?, ?, ?) returning number",
                [name, *self._place(name)],
            ).fetchall()[0][0]
        return numbers

    def _place(self, sensor_id: str) -> list[str | float | None]:
        sensor = self._sensors[sensor_id]
        return [sensor.kind, sensor.field, sensor.depth_cm]

    def _hour(self, at: str) -> float:
        local = datetime.fromisoformat(at).astimezone(self._zone)
        return local.hour + local.minute / 60


def thin_readings(ledger: Ledger, storage: StorageConfig, now: datetime, most_rows: int) -> None:
    """Thin some of the old readings to one an hour, and delete at most one day of the oldest.

    Small steps keep the controller quick, and limit what a wrong clock can destroy.
    """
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
