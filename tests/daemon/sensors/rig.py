"""Sensors, a real ledger and a clock that the test moves."""

from datetime import UTC, datetime

from mirab.config.site import Site
from mirab.daemon.core.alerts import Alerts
from mirab.daemon.core.component import Services
from mirab.daemon.sensors.monitor import SensorMonitor
from mirab.drivers.clock import ManualClock
from mirab.drivers.link import Message
from mirab.storage.ledger import Ledger

NORTH = {"id": "north", "area_ha": 1, "planted": "2027-05-01", "crop": "maize", "soil": "loam"}


def probe(name, **keys):
    return {"id": name, "kind": "soil_moisture", "field": "north", "depth_cm": 30} | keys


class ImmediateWorker:
    def submit(self, key, job, done, failed):
        try:
            result = job()
        except OSError as error:
            failed(str(error))
        else:
            done(result)


class SensorRig:
    """It starts at local midnight on 3 May 2027, six hours behind UTC."""

    def __init__(self, folder, *sensors, **storage):
        self.clock = ManualClock(datetime(2027, 5, 3, 6, tzinfo=UTC))
        self.replans = 0
        self.ledger = None
        self._storage = {"path": folder / "farm.db", **storage}
        self.start(*sensors)

    def start(self, *sensors):
        """As after a kill: what was not written is lost."""
        if self.ledger:
            self.ledger.close()
        self._sensors = sensors or getattr(self, "_sensors", ())
        place = {"id": "farm", "timezone": "America/Denver"}
        self.site = Site(site=place, storage=self._storage, field=[NORTH], sensor=self._sensors)
        self.ledger = Ledger(self.site.storage.path)
        self.ledger.db.execute("pragma synchronous = off")
        self.alerts = Alerts(self.ledger, self.clock)
        self.services = Services(
            self.site, self.clock, None, self.ledger, self.alerts, None, ImmediateWorker()
        )
        self.sensors = SensorMonitor(self.services, self._replan)
        self._listeners = self.sensors.listeners()

    def send(self, sensor, payload, *, retained=False):
        topic = f"mirab/farm/sensor/{sensor}"
        self._listeners[topic](Message(topic, str(payload).encode(), retained))

    def wait(self, seconds=0, *, hours=0):
        """Ticks come only when they are asked for."""
        left_s = seconds + 3600 * hours
        while left_s > 0:
            step_s = min(left_s, self.sensors.tick())
            assert step_s > 0
            self.clock.advance(step_s)
            left_s -= step_s
        self.sensors.tick()

    def rows(self, query):
        return self.ledger.db.execute(query).fetchall()

    def weather(self, quantity):
        return dict(self.rows(f"select date, value from weather where quantity = '{quantity}'"))

    def _replan(self):
        self.replans += 1
