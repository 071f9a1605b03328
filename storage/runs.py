"""Store runs and their water."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from sqlite_utils import Database

from mirab.config.site import FieldConfig
from mirab.domain.dates import midnight
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.runs import FlowRecord, Run
from mirab.domain.views import HistoryEntry
from mirab.storage.ledger import Ledger, LedgerWriteError, decode, encode, utc_text

_SAME_WATERING = timedelta(hours=1)


class RunStore:
    """Reads and writes the ledger's runs and flows."""

    def __init__(self, ledger: Ledger, zone: ZoneInfo) -> None:
        self._ledger = ledger
        self._zone = zone
        self._unsaved: dict[str, tuple[Run, FlowRecord | None]] = {}

    def save(self, run: Run, flow: FlowRecord | None = None) -> None:
        """Store a run and one of its flows, or raise `LedgerWriteError` and keep neither."""
        with self._ledger.transaction() as db:
            for entry in (*self._unsaved.values(), (run, flow)):
                _write(db, *entry)
        self._unsaved.clear()

    def save_or_queue(self, run: Run, flow: FlowRecord | None = None) -> None:
        """Store what has already happened. If the disk fails, queue it for the next write."""
        try:
            self.save(run, flow)
        except LedgerWriteError:
            self._unsaved[flow.id if flow else run.id] = (run, flow)

    def save_turn(
        self, field: FieldConfig, key: str, start: datetime, end: datetime, volume_m3: float
    ) -> None:
        """Record the water from a canal's turn. The same key records it only once."""
        run_id, depth_mm = f"{field.id}/canal/{key}", volume_m3 / field.m3_per_mm
        reason = phrase("Its turn on the canal.")
        run = Run(run_id, field.id, "canal", start, depth_mm, reason, outcome=phrase("Done."))
        self.save(run, FlowRecord(run_id, start, end, depth_mm, volume_m3))

    def abandon(self, run: Run, outcome: Phrase) -> None:
        """End a run with the water recorded so far."""
        flow, run.flow, run.outcome = run.flow, None, outcome
        with suppress(LedgerWriteError), self._ledger.transaction() as db:
            self.save(run)
            if flow:
                end = utc_text(flow.time_at(flow.counted_s))
                db.execute('update flows set "end" = ? where id = ?', [end, flow.id])

    @property
    def has_unsaved(self) -> bool:
        """Something is queued, and not yet on disk."""
        return bool(self._unsaved)

    def flush(self) -> None:
        if self._unsaved:
            self.save_or_queue(*next(iter(self._unsaved.values())))

    def has(self, run_id: str) -> bool:
        return bool(self._rows("select 1 from runs where id = ?", run_id))

    def unfinished(self) -> list[Run]:
        rows = self._rows("select details from runs where outcome is null order by asked")
        return [decode(details, Run) for (details,) in rows]

    def watered_mm(self, field: str, since: date) -> dict[date, float]:
        """Return the gross depth by local day.

        A flow through midnight is split between the days.
        """
        depths: dict[date, float] = defaultdict(float)
        rows = self._rows(
            'select start, coalesce("end", start), depth_mm from flows'
            " where field = ? and start >= ? and depth_mm > 0",
            field,
            utc_text(midnight(since, self._zone)),
        )
        for start, end, depth_mm in rows:
            for day, share in self._days(*map(datetime.fromisoformat, (start, end))):
                depths[day] += share * float(depth_mm)
        return dict(depths)

    def total_mm(self, field: str, since: date) -> float:
        sql = "select total(depth_mm) from flows where field = ? and start >= ?"
        return float(self._rows(sql, field, utc_text(midnight(since, self._zone)))[0][0])

    def watering_days(self, field: str, since: date, least_mm: float) -> list[date]:
        """Return the days on which waterings of at least this depth began.

        Runs that follow one another closely count as one watering, as the parts of a canal's turn
        do.
        """
        rows = self._rows(
            'select min(start), max(coalesce("end", start)), total(depth_mm) from flows'
            " where field = ? and start >= ? group by run order by 1",
            field,
            utc_text(midnight(since, self._zone)),
        )
        depths_mm: dict[datetime, float] = defaultdict(float)
        began = ended = midnight(since, self._zone) - timedelta(days=1)
        for start, end, depth_mm in rows:
            if datetime.fromisoformat(start) > ended + _SAME_WATERING:
                began = datetime.fromisoformat(start)
            ended = datetime.fromisoformat(end)
            depths_mm[began] += float(depth_mm)
        return [at.astimezone(self._zone).date() for at, mm in depths_mm.items() if mm >= least_mm]

    def history(self, field: str, count: int) -> tuple[HistoryEntry, ...]:
        """Return the field's latest runs, the newest first."""
        rows = self._rows(
            'select details, min(start), max("end"), total(depth_mm)'
            " from (select * from runs where field = ? order by asked desc limit ?) as latest"
            " left join flows on flows.run = latest.id group by latest.id order by asked desc",
            field,
            count,
        )
        return tuple(_history_entry(decode(row[0], Run), *row[1:]) for row in rows)

    def move_back_to(self, now: datetime) -> None:
        """Move what was recorded under a clock that was ahead to just before the true time."""
        late_s = "strftime('%s', \"end\") - strftime('%s', :now)"
        with self._ledger.transaction() as db:
            db.execute(
                "update flows set start = strftime('%Y-%m-%dT%H:%M:%S+00:00', start,"
                f' -({late_s}) || \' seconds\'), "end" = :now where "end" > :now',
                {"now": utc_text(now)},
            )
            db.execute("update runs set asked = :now where asked > :now", {"now": utc_text(now)})

    def _rows(self, sql: str, *values: object) -> list[tuple[str, ...]]:
        return self._ledger.db.execute(sql, values).fetchall()

    def _days(self, start: datetime, end: datetime) -> Iterator[tuple[date, float]]:
        day, since = start.astimezone(self._zone).date(), start
        while (day_ends := midnight(day + timedelta(days=1), self._zone)) < end:
            yield day, (day_ends - since) / (end - start)
            day, since = day + timedelta(days=1), day_ends
        yield day, (end - since) / (end - start) if end > start else 1.0


def _write(db: Database, run: Run, flow: FlowRecord | None) -> None:
    outcome = str(run.outcome) if run.outcome and not run.flow else None
    db.execute(
        "insert into runs values (?, ?, ?, ?, ?, ?, ?, ?) on conflict (id) do update set"
        " asked_mm = excluded.asked_mm, outcome = excluded.outcome, details = excluded.details",
        [run.id, run.field, run.kind, utc_text(run.asked), run.asked_mm, str(run.reason), outcome,
         encode(run)],
    )  # fmt: skip
    if flow:
        db.execute(
            "insert or replace into flows values (?, ?, ?, ?, ?, ?, ?, ?)",
            [flow.id, run.id, run.field, utc_text(flow.start), flow.end and utc_text(flow.end),
             flow.depth_mm, flow.volume_m3, flow.metered],
        )  # fmt: skip


def _history_entry(
    run: Run, start: str | None, end: str | None, depth_mm: str | float
) -> HistoryEntry:
    in_full = run.outcome is None or (start and float(depth_mm) >= 0.98 * run.asked_mm)
    reason = run.reason
    if run.outcome and not in_full:
        reason = phrase("{why} {outcome}", why=run.reason, outcome=run.outcome)
    return HistoryEntry(
        datetime.fromisoformat(start) if start else run.asked,
        datetime.fromisoformat(end) if end and run.outcome else None,
        float(depth_mm),
        reason,
    )
