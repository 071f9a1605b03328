"""The daemon's life: woken by its scheduler, watched by systemd, steered by signals."""

import signal
import time
from functools import partial
from math import inf
from pathlib import Path

from apscheduler.schedulers.background import BackgroundScheduler

from mirab.config.site import Site
from mirab.daemon.core.memory import release_free_memory
from mirab.daemon.process.service import Service
from mirab.daemon.process.site_file import keep_for_closing, read_to_start, read_with_tables
from mirab.drivers import systemd
from mirab.drivers.clock import SystemClock

_LONGEST_SLEEP_S = 60.0
"""The scheduler sleeps by the calendar, and so oversleeps when the clock is set back."""


def run(site_file: Path) -> None:
    """Run until SIGTERM or SIGINT. SIGHUP reads the site again."""
    service = Service(read_to_start(site_file), SystemClock())
    signals: list[int] = []
    changed: list[Site] = []

    def note(number: int, _: object) -> None:
        signals.append(number)
        service.post(lambda: None)

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, note)
    with service:
        keep_for_closing(service.site)
        scheduler = _start_scheduler(service)
        systemd.notify("READY=1")
        watchdog_s, fed_s, wait_s = systemd.watchdog_interval_s(), -inf, 0.0
        trimmed_s = time.monotonic()
        while not {signal.SIGTERM, signal.SIGINT} & set(signals):
            wait_s = service.step(min(wait_s, watchdog_s, _LONGEST_SLEEP_S))
            if time.monotonic() >= fed_s + watchdog_s / 2 or fed_s == -inf:
                fed_s = time.monotonic()
                systemd.notify("WATCHDOG=1")
            if time.monotonic() >= trimmed_s + _LONGEST_SLEEP_S:
                trimmed_s = time.monotonic()
                release_free_memory()
            if signal.SIGHUP in signals:
                signals.remove(signal.SIGHUP)
                job = partial(read_with_tables, site_file)
                service.solver.submit("site", job, changed.append, service.refuse_site)
            if changed:
                service.reload(changed.pop())
                keep_for_closing(service.site)
                scheduler.shutdown(wait=False)
                scheduler, wait_s = _start_scheduler(service), 0.0
        systemd.notify("STOPPING=1")
        scheduler.shutdown(wait=False)


def _start_scheduler(service: Service) -> BackgroundScheduler:
    """Replan as each day begins, and again before dawn and at dusk with what is known by then.

    Planning twice does no harm, so neither do the hours that daylight saving repeats.
    """
    scheduler = BackgroundScheduler(timezone=service.site.place.timezone)
    scheduler.add_job(
        service.post,
        "cron",
        args=[lambda: service.controller.replan()],
        hour="0,4,18",
        misfire_grace_time=None,
    )
    scheduler.start()
    return scheduler
