"""The real daemon and a real broker, on a simulated farm, with a fast clock."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, datetime, timedelta
from importlib.resources import files
from pathlib import Path
from queue import SimpleQueue

from mirab.config.canal.outlets import read_layout
from mirab.config.site import Site, read_site
from mirab.config.site.page import PageConfig
from mirab.daemon.core.workers import ThreadWorker
from mirab.daemon.process.service import Service
from mirab.drivers.broker import start_embedded_broker
from mirab.drivers.clock import ManualClock
from mirab.drivers.link import LinkEvent
from mirab.drivers.mqtt import MqttLink
from mirab.drivers.simulated.canal import SimulatedCanal
from mirab.drivers.simulated.farm import SimulatedFarm
from mirab.drivers.simulated.sensors import SimulatedSensors
from mirab.drivers.simulated.weather import weather_csv

_YEARS_OF_WEATHER = 10
_ANSWER_EXPECTED_S = 30
"""A controller that asks to be woken this soon is probably waiting for a device."""


class Demo:
    """Drives the demo. Its clock moves only after every message has arrived, at any speed."""

    def __init__(self, service: Service, clock: ManualClock) -> None:
        self.service = service
        self.clock = clock
        site = service.site
        self._events: SimpleQueue[LinkEvent] = SimpleQueue()
        self.link = MqttLink(service.mqtt, "simulated-farm", self._events.put)
        self._farm = SimulatedFarm(site, clock, self.link)
        self._sensors = SimulatedSensors(self._farm, clock, self.link)
        layout = read_layout(site.canals[0], site.place.timezone)
        self._canal = SimulatedCanal(layout, site.place.id, clock, self.link)
        self._wait_s = 0.0

    @property
    def last_day(self) -> date:
        return max(field.last_day for field in self.service.site.fields)

    def advance(self, seconds: float) -> float:
        """Let up to `seconds` pass, and return how many did. None pass while a plan is made."""
        passed_s = 0.0
        while self._run_until_idle() and passed_s < seconds:
            changes_s = (self._farm.next_change_s(), self._sensors.next_change_s())
            step_s = max(min(self._wait_s, *changes_s, seconds - passed_s), 0.001)
            self.clock.advance(step_s)
            passed_s += step_s
            self._farm.advance()
            self._canal.advance()
        return passed_s

    def _run_until_idle(self) -> bool:
        service = self.service
        while self.link.connected and service.link.connected:
            self._sensors.advance()
            self._wait_s = service.step(0)
            service.link.flush()
            self.link.flush()
            delivered = self._deliver_to_devices()
            if delivered:
                self.link.flush()
                service.link.flush()
            if service.solver.busy:
                break
            if self._wait_s < _ANSWER_EXPECTED_S and not delivered:
                self._wait_s = service.step(0.002)
            if service.idle and not delivered and self._events.empty():
                return True
        service.step(0.05)
        return False

    def _deliver_to_devices(self) -> bool:
        delivered = not self._events.empty()
        while not self._events.empty():
            event = self._events.get()
            self._farm.receive(event)
            self._canal.receive(event)
        return delivered

    def stop_water(self) -> None:
        """Stop the water before the demo ends, since its devices answer only while it is driven."""
        dispatcher = self.service.controller.dispatcher
        dispatcher.wind_down()
        self.service.solver.cancel_all()
        for _ in range(100):
            if dispatcher.all_flows_ended:
                break
            self.advance(10)


@contextmanager
def running_demo(folder: Path, page_port: int, mqtt_port: int) -> Iterator[Demo]:
    """Write the demo's site into a folder, and start its broker, controller and farm."""
    site = _write_site(folder)
    clock = ManualClock(_start(site))
    with ExitStack() as stack:
        mqtt = start_embedded_broker(mqtt_port)
        site = site.model_copy(update={"mqtt": mqtt, "page": PageConfig(port=page_port)})
        demo = Demo(stack.enter_context(Service(site, clock, ThreadWorker)), clock)
        demo.link.start()
        stack.callback(demo.link.stop)
        yield demo


def _start(site: Site) -> datetime:
    """Return the midnight before the canal's first rotation."""
    return site.canals[0].start.replace(hour=0, tzinfo=site.place.timezone)


def _write_site(folder: Path) -> Site:
    for example in files("mirab.config").joinpath("examples", "demo").iterdir():
        (folder / example.name).write_bytes(example.read_bytes())
    site = read_site(folder / "site.toml")
    days = 366 * _YEARS_OF_WEATHER
    assert site.weather.file
    site.weather.file.write_text(weather_csv(_start(site).date() - timedelta(days), days))
    return site
