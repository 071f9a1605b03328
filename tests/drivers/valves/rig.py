"""One driver wired to one stand-in."""

from datetime import UTC, datetime

from gpiozero import Device

from mirab.config.site.valve import ValveConfig
from mirab.drivers.clock import ManualClock
from mirab.drivers.link import Message
from mirab.drivers.simulated.broker import SimulatedBroker
from mirab.drivers.valves import build_valve
from tests.drivers.valves.stand_ins import PRODUCTS


class RelayBoard:
    """On when its pin is low."""

    @property
    def is_open(self):
        return not Device.pin_factory.pin(17).state

    def advance(self):
        pass


class Rig:
    def __init__(self, product, **keys):
        self.clock = ManualClock(datetime(2027, 5, 3, 6, tzinfo=UTC))
        self.wire = SimulatedBroker()
        if product == "gpio":
            self.device, usual = RelayBoard(), {"driver": "gpio", "pin": 17, "active_low": True}
        else:
            stand_in, usual = PRODUCTS[product]
            self.device = stand_in(self.wire, self.clock)
        self.config = ValveConfig(id="north", **usual | keys)
        self.link = None
        self.start()

    def start(self, order=list):
        """The controller starts, knowing nothing."""
        if self.link:
            self.wire.unlink(self.link)
        self.reports = []
        self.link = self.wire.link(self._receive)
        self.valve = build_valve("farm", self.config, self.link, self.clock)
        for topic in order(self.valve.topics):
            self.link.subscribe(topic)
        self.wire.deliver()

    def open(self, seconds=600):
        return self.told(lambda: self._note(self.valve.open_for(seconds, "c1")))

    def close(self):
        return self.told(lambda: self._note(self.valve.close("c2")))

    def ask(self):
        return self.told(lambda: self._note(self.valve.ask()))

    def wait(self, seconds):
        self.clock.advance(seconds)
        return self.told(self.device.advance)

    def told(self, action):
        """The states that the driver reports because of an action."""
        before = len(self.reports)
        action()
        self.wire.deliver()
        return {report.state for report in self.reports[before:]}

    def _receive(self, event):
        if isinstance(event, Message):
            self._note(self.valve.hear(event))

    def _note(self, report):
        if report:
            self.reports.append(report)
