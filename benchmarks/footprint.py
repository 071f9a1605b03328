"""What the controller needs of a small computer.

The real `mirab run` works against Mosquitto, in an environment that has only the runtime
dependencies. Its kernels are already compiled, it has 30 years of weather, and every probe reports
once a minute. Memory is the resident size of the daemon and its child processes together. Start-up
ends when the daemon is online, and is the best of three. The page's time is the median of 50 loads
of the overview and of a field. The idle figures cover two minutes after the plan is made. The bytes
written are those passed to Linux in one simulated day, with a watering of every field. The daily
backup adds one copy of the ledger.
"""

import logging
import os
import random
import re
import statistics
import subprocess
import time
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

from benchmarks.farms import write_farm, write_history
from benchmarks.storage import written_bytes
from mirab.drivers.broker import free_port
from mirab.planning.field.planner import advise
from tests.brokers import Broker
from tests.daemon.process.live import Daemon, LiveValve
from tests.daemon.rig import Rig

FARMS = ((5, 20, 0), (5, 20, 5), (50, 200, 0), (50, 200, 5))
IDLE_S = 120
PROGRAM = Path(__file__).parents[1] / "build/runtime/bin/mirab"
"""`make bench` installs it. The benchmarks' environment has pandas and scipy, which numba and
sqlite-utils load when they are there."""


def family(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [pid, *(int(child) for path in lists for child in path.read_text().split())]


def resident_mb(pid):
    """A child that is only just forked shares all its parent's pages, and is left out."""
    try:
        own = Path(f"/proc/{pid}/cmdline").read_text()
        pids = [p for p in family(pid) if p == pid or Path(f"/proc/{p}/cmdline").read_text() != own]
        statuses = "".join(Path(f"/proc/{p}/status").read_text() for p in pids)
    except OSError:
        return 0
    return sum(map(int, re.findall(r"VmRSS:\s*(\d+)", statuses))) * 1024 / 1e6


def processor_s(pid):
    """With that of its children that have ended."""
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def report_probes(link, probes, seconds):
    for n in range(round(probes * seconds / 60)):
        link.publish(f"mirab/farm/sensor/p{n % probes}", f"{random.uniform(0.2, 0.21):.4f}")
        time.sleep(60 / probes if seconds > 60 else 0)


def peak_while_planning_mb(pid):
    peak_mb, quiet_since = 0, time.monotonic()
    while time.monotonic() < quiet_since + 3:
        peak_mb = max(peak_mb, resident_mb(pid))
        if len(family(pid)) > 1:
            quiet_since = time.monotonic()
        time.sleep(0.02)
    return peak_mb


def page_ms(port):
    browser, times_s = build_opener(ProxyHandler({})), []
    overview = f"http://127.0.0.1:{port}/"
    field = re.search(r'href="/(field[^"]*)"', browser.open(overview).read().decode())[1]
    for _ in range(50):
        start = time.perf_counter()
        browser.open(overview).read()
        browser.open(overview + field).read()
        times_s.append((time.perf_counter() - start) / 2)
    return 1000 * statistics.median(times_s)


def start_up_s(daemon):
    start = time.perf_counter()
    with daemon:
        return time.perf_counter() - start


def live_figures(folder, fields, probes, years):
    with Broker(folder) as broker:
        port = free_port()
        site_file = write_farm(
            folder, fields, probes, f"[mqtt]\nport = {broker.port}\n[page]\nport = {port}"
        )
        write_history(site_file, years)
        dashboard = broker.client("mirab/+/status")
        valves = [LiveValve(broker.mqtt, f"f{n}") for n in range(fields)]
        daemon = Daemon(site_file, dashboard, PROGRAM, stderr=subprocess.DEVNULL)
        with daemon:
            pid = daemon.process.pid
            peak_while_planning_mb(pid)  # which may compile
            report_probes(dashboard.link, probes, 60)
            dashboard.publish("mirab/farm/field/f0/quota_mm/set", "280")
            planning_mb, load_ms = peak_while_planning_mb(pid), page_ms(port)
            report_probes(dashboard.link, probes, 61)
            peak_while_planning_mb(pid)
            before_s = processor_s(pid)
            report_probes(dashboard.link, probes, IDLE_S)
            idle = (resident_mb(pid), 100 * (processor_s(pid) - before_s) / IDLE_S)
        start_s = min(start_up_s(daemon) for _ in range(3))
        for valve in valves:
            valve.link.stop()
    return *idle, planning_mb, start_s, load_ms


def written_mb_a_day(folder, fields, probes):
    rig = Rig(
        folder, (folder / "site.toml").read_text(), start=datetime.now(UTC),
        planner=partial(advise, effort=0.1),
    )  # fmt: skip
    before = written_bytes()
    for n in range(fields):
        rig.broker.publish(f"mirab/farm/field/f{n}/run_min/set", "120")
    for _ in range(1440):
        for n in range(probes):
            rig.broker.publish(f"mirab/farm/sensor/p{n}", f"{random.uniform(0.2, 0.21):.4f}")
        rig.wait(minutes=1)
    written_mb = (written_bytes() - before) / 1e6
    rig.kill()
    return written_mb


def main():
    logging.disable(logging.WARNING)
    print(
        "| Fields | Probes | History, years | Idle, MB | Idle, % of a core | Planning, MB"
        " | Start-up, s | Page, ms | Written, MB a day | Ledger, MB |\n" + "|---:" * 10 + "|"
    )
    for fields, probes, years in FARMS:
        with TemporaryDirectory() as name:
            folder = Path(name)
            live = live_figures(folder, fields, probes, years)
            disk = (
                written_mb_a_day(folder, fields, probes),
                (folder / "mirab.db").stat().st_size / 1e6,
            )
        row = "| {} | {} | {} | {:.0f} | {:.2f} | {:.0f} | {:.2f} | {:.0f} | {:.0f} | {:.0f} |"
        print(row.format(fields, probes, years, *live, *disk), flush=True)


if __name__ == "__main__":
    main()
