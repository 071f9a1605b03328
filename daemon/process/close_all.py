"""Close the valves and stop the pumps after the daemon has ended, whatever ended it."""

import secrets
import sqlite3
import time
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue

from mirab.config.errors import BadInputError
from mirab.config.site import MqttConfig, Site
from mirab.daemon.canal.component import shut_head_gates
from mirab.daemon.core.alerts import Alerts
from mirab.daemon.core.component import Services
from mirab.daemon.core.workers import Worker
from mirab.daemon.dispatch.dispatcher import Dispatcher
from mirab.daemon.process.lock import exclusive_lock
from mirab.drivers.broker import start_embedded_broker
from mirab.drivers.clock import SystemClock
from mirab.drivers.link import Connected, LinkEvent, Message
from mirab.drivers.mqtt import MqttLink
from mirab.storage.ledger import Ledger
from mirab.storage.runs import RunStore


class _NoReadings:
    def latest(self, sensor_id: str) -> None:
        return None

    def metered_m3(self, sensor_id: str) -> float:
        return 0.0


def close_all(site: Site, wait_s: float) -> list[str]:
    """Stop the pumps, close the valves, and record their runs if the ledger allows it.

    Return the ids of the devices that did not confirm.
    """
    events: SimpleQueue[LinkEvent] = SimpleQueue()
    clock, worker = SystemClock(), Worker(lambda call: call())
    with ExitStack() as stack:
        ledger = _ledger_if_free(site, stack)
        link = MqttLink(site.mqtt or MqttConfig(), f"mirab-{secrets.token_hex(6)}", events.put)
        # These alerts are not stored: the daemon finds the same faults when it starts.
        services = Services(site, clock, link, ledger, Alerts(Ledger(None), clock), worker, worker)
        runs = RunStore(ledger, site.place.timezone)
        dispatcher = Dispatcher(services, runs, _NoReadings(), lambda _: None, lambda: None)
        dispatcher.wind_down()
        listeners = dispatcher.listeners()
        for topic in listeners:
            link.subscribe(topic)
        if site.mqtt is None:
            start_embedded_broker()
        link.start()
        stack.callback(link.stop)
        until_s, gates_shut = time.monotonic() + wait_s, not site.canals
        while time.monotonic() < until_s:
            dispatcher.tick()
            if gates_shut and dispatcher.all_flows_ended and not dispatcher.unconfirmed:
                break
            with suppress(Empty):
                event = events.get(timeout=0.05)
                if isinstance(event, Message):
                    listeners[event.topic](event)
                elif isinstance(event, Connected):
                    with suppress(BadInputError):
                        shut_head_gates(site, link, clock)
                    gates_shut = True
        dispatcher.shut_down()
        return [switch.name for switch in dispatcher.unconfirmed]


def _ledger_if_free(site: Site, stack: ExitStack) -> Ledger:
    """Open the ledger, or an empty one if it is locked or damaged, since closing needs no disk."""
    ledger = Ledger(None)
    if site.storage.path.exists():
        with suppress(BadInputError, sqlite3.Error):
            stack.enter_context(exclusive_lock(site.storage.path))
            on_disk = Ledger(site.storage.path)
            stack.callback(on_disk.close)
            RunStore(on_disk, site.place.timezone).unfinished()
            ledger = on_disk
    return ledger
