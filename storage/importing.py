"""Import a file's probe readings into a ledger that the daemon may be using."""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from mirab.config.probe_log import LoggedReading
from mirab.config.site import SensorConfig, Site
from mirab.storage.ledger import Ledger, LedgerWriteError
from mirab.storage.read_only import snapshot
from mirab.storage.readings import Reading, ReadingStore, hourly
from mirab.storage.schema import refuse_if_newer

_BUSY_TIMEOUT_MS = 30_000


class Imported(NamedTuple):
    """How many readings were added, corrected or left out."""

    added: int
    corrected: int
    already_there: int
    thinned: int
    """Those left out because, at their age, only one reading an hour is kept."""


def import_readings(site: Site, logged: Sequence[LoggedReading], now: datetime) -> Imported:
    """Store the readings.

    A second import changes nothing, so an interrupted one can be repeated.
    """
    path, zone = site.storage.path, site.place.timezone
    days: defaultdict[tuple[date, SensorConfig], list[Reading]] = defaultdict(list)
    for moment, probe, water in logged:
        days[moment.astimezone(zone).date(), probe].append(Reading(moment, probe.id, water))
    _prepare(path)
    thin_before = now - timedelta(days=site.storage.thin_after_days)
    counts = []
    with closing(Ledger(path)) as ledger:
        ledger.db.execute(f"pragma busy_timeout = {_BUSY_TIMEOUT_MS}")
        # These many small commits can all be made again, so none need wait for the card.
        ledger.db.execute("pragma synchronous = normal")
        for (day, probe), readings in sorted(days.items(), key=lambda item: item[0][0]):
            started_s = time.monotonic()
            counts.append(
                _import_day(ReadingStore(ledger, [probe], zone), day, readings, thin_before)
            )
            # The daemon waits only briefly for the ledger, so it must often find it free.
            time.sleep(time.monotonic() - started_s)
    return Imported(*map(sum, zip(*counts, strict=True)))


def _prepare(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            with snapshot(path) as source:
                refuse_if_newer(path, source)
    except OSError as error:
        raise LedgerWriteError(error.strerror) from error


def _import_day(
    store: ReadingStore, day: date, readings: Sequence[Reading], thin_before: datetime
) -> Imported:
    stored = {reading.time: reading for reading in store.on_day(day, [readings[0].sensor])}
    kept = hourly(reading for reading in readings if reading.time < thin_before)
    kept += [reading for reading in readings if reading.time >= thin_before]
    new = [reading for reading in kept if stored.get(reading.time) != reading]
    if new:
        seen = stored | {reading.time: reading for reading in readings}
        store.replace_day(day, new, list(seen.values()))
    corrected = sum(reading.time in stored for reading in new)
    return Imported(
        len(new) - corrected, corrected, len(kept) - len(new), len(readings) - len(kept)
    )
