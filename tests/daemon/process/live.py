"""The real `mirab run` process, and valves that answer it over a real broker."""

import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from uuid import uuid4

from sqlite_utils import Database

from mirab.drivers.clock import SystemClock
from mirab.drivers.link import Connected, Message
from mirab.drivers.mqtt import MqttLink
from mirab.drivers.simulated.farm import SimulatedValve
from tests.brokers import wait_until

MIRAB = str(Path(sys.executable).with_name("mirab"))


def mirab(*arguments, **options):
    return subprocess.run(
        [MIRAB, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def rows(database, sql):
    with closing(Database(database, execute_plugins=False)) as db:
        return list(db.query(sql))


class LiveValve(SimulatedValve):
    """Its timer is left out, so that only a command closes it."""

    def __init__(self, mqtt, valve_id, site_id="farm"):
        self.link = MqttLink(mqtt, uuid4().hex, self._receive)
        self.moves = []
        super().__init__(site_id, valve_id, SystemClock(), self.link)
        self.link.start()
        wait_until(self.link.flush)

    @property
    def open_s(self):
        return sum(
            shut - opened for opened, shut in zip(self.moves[::2], self.moves[1::2], strict=False)
        )

    def move(self, *, is_open):
        if is_open != self.is_open:
            self.moves.append(time.monotonic())
        super().move(is_open=is_open)

    def _receive(self, event):
        if isinstance(event, Connected):
            self.announce()
        elif isinstance(event, Message):
            self.receive(event)


class Daemon:
    def __init__(self, site_file, dashboard, program=MIRAB, **options):
        self._program = program
        self.site_file, self._dashboard, self._options = site_file, dashboard, options
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def start(self):
        before = self._onlines()
        self.process = subprocess.Popen([self._program, "run", self.site_file], **self._options)
        wait_until(lambda: self._onlines() > before or self.process.poll() is not None, 90)
        assert self.process.poll() is None
        return self

    def _onlines(self):
        return self._dashboard.payloads("mirab/+/status").count("online")
