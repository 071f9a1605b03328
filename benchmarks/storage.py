"""What readings cost an SD card.

Twenty probes report to the real sensor code and a real file. They report every minute in the first
and the last nine days. To save time they report every half hour in between, which leaves the same
rows after thinning. Readings are kept for the shortest time allowed, 400 days, to show that the
size stops growing. The bytes written are those passed to Linux, without the daily backup. The size
is that of the SQLite pages in use.
"""

import argparse
import random
import re
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from mirab.config.site import Site
from mirab.daemon.core.alerts import Alerts
from mirab.daemon.core.component import Services
from mirab.daemon.sensors.monitor import SensorMonitor
from mirab.drivers.clock import ManualClock
from mirab.drivers.link import Message
from mirab.storage.ledger import Ledger

PROBES = 20
BUDGET_MB_A_DAY = 40
DAYS = 460
SHOWN_DAYS = (1, 9, 100, 200, 300, 400, 425, 450, 460)
_PAGE_COUNTS = ("page_size", "page_count", "freelist_count")


class Day(NamedTuple):
    number: int
    every_min: int
    commits: int
    written_mb: float
    used_mb: float


def written_bytes():
    return int(re.search(r"wchar: (\d+)", Path("/proc/self/io").read_text())[1])


def simulate(path, in_full):
    site = Site(
        site={"id": "farm", "timezone": "UTC"},
        storage={"path": path, "keep_readings_days": 400},
        sensor=[{"id": f"probe-{n}", "kind": "soil_moisture"} for n in range(PROBES)],
    )
    clock, ledger = ManualClock(datetime(2027, 1, 1, tzinfo=UTC)), Ledger(path)
    # Waiting for the disk changes the time that this takes, and not what is written.
    ledger.db.execute("pragma synchronous = off")
    services = Services(site, clock, None, ledger, Alerts(ledger, clock), None, None)
    sensors = SensorMonitor(services, lambda: None)
    listeners, rng = sensors.listeners(), random.Random(0)
    for day in range(1, DAYS + 1):
        every_min = 1 if in_full or not 9 < day <= DAYS - 9 else 30
        commits, before = 0, written_bytes()
        for _ in range(1440 // every_min):
            for topic, listener in listeners.items():
                changes = ledger.db.conn.total_changes
                listener(Message(topic, b"0.%d" % rng.randrange(150, 350)))
                commits += ledger.db.conn.total_changes > changes
                clock.advance(60 * every_min / PROBES)
        written_mb = (written_bytes() - before) / 1e6
        pages = [ledger.db.execute(f"pragma {n}").fetchone()[0] for n in _PAGE_COUNTS]
        yield Day(day, every_min, commits, written_mb, pages[0] * (pages[1] - pages[2]) / 1e6)
    ledger.close()


def main(in_full=False):
    print("| Day | Minutes between readings | Commits | Written, MB | Ledger, MB |")
    print("|---:|---:|---:|---:|---:|")
    with TemporaryDirectory() as folder:
        days = list(simulate(Path(folder) / "farm.db", in_full))
    for day in days:
        if day.number in SHOWN_DAYS:
            print("| {} | {} | {} | {:.1f} | {:.1f} |".format(*day))
    most_mb = max(day.written_mb for day in days)
    print(f"\nThe most written in a day is {most_mb:.1f} MB; the budget is {BUDGET_MB_A_DAY} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="a reading each minute on every day")
    main(parser.parse_args().full)
