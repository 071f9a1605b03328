"""What a usual farm's readings cost an SD card: commits, bytes written and the ledger's size.

Twenty probes report each minute to the real `Sensing` and a real file. Bytes are those that the
process hands to the kernel, as Linux counts them, the daily backup apart. Retention is set to its
least, 400 days, so `--days 460` shows the size levelling off.
"""

import argparse
import random
import re
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from mirab.config.site import Site
from mirab.daemon.alerts import Alerts
from mirab.daemon.ledger import Ledger
from mirab.daemon.part import Services
from mirab.daemon.sensing import Sensing
from mirab.drivers.clock import ManualClock
from mirab.drivers.link import Message

PROBES = 20
BUDGET_MB_A_DAY = 40
SHOWN_DAYS = (1, 7, 14, 30, 90, 180, 365, 400, 430, 460)


def written_bytes():
    return int(re.search(r"wchar: (\d+)", Path("/proc/self/io").read_text())[1])


def simulate(path, days):
    """Each day's commits, bytes written, and the size of the file at its end."""
    site = Site(
        site={"id": "farm", "timezone": "UTC"},
        storage={"path": path, "keep_readings_days": 400},
        sensor=[{"id": f"probe-{n}", "kind": "soil_moisture"} for n in range(PROBES)],
    )
    clock, ledger = ManualClock(datetime(2027, 1, 1, tzinfo=UTC)), Ledger(path)
    # Waiting for the disk changes the time that this takes, and not what is written.
    ledger.db.execute("pragma synchronous = off")
    services = Services(site, clock, None, ledger, Alerts(ledger, clock), None, None)
    sensing = Sensing(services, lambda: None)
    listeners, chance = sensing.listeners(), random.Random(0)
    watcher = Ledger(path)
    for _ in range(days):
        commits, before = 0, written_bytes()
        version = watcher.db.execute("pragma data_version").fetchone()
        for _ in range(1440):
            for topic, listener in listeners.items():
                listener(Message(topic, b"0.%d" % chance.randrange(150, 350)))
                clock.advance(60 / PROBES)
                last, version = version, watcher.db.conn.execute("pragma data_version").fetchone()
                commits += version != last
        yield commits, written_bytes() - before, path.stat().st_size
    watcher.close()
    ledger.close()


def main(days=30):
    print(f"| Day | Commits | Written, MB (budget {BUDGET_MB_A_DAY}) | Ledger, MB |")
    print("|---:|---:|---:|---:|")
    most = 0
    with TemporaryDirectory() as folder:
        for day, (commits, written, size) in enumerate(simulate(Path(folder) / "f.db", days), 1):
            most = max(most, written)
            if day in (*SHOWN_DAYS, days):
                print(f"| {day} | {commits} | {written / 1e6:.1f} | {size / 1e6:.1f} |", flush=True)
    print(f"\nThe most written in a day: {most / 1e6:.1f} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    main(parser.parse_args().days)
