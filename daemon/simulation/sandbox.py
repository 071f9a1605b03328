"""The real controller on a simulated farm, with no network and no waiting."""

from collections import deque
from collections.abc import Callable
from datetime import datetime

from mirab.config.site import Site
from mirab.daemon.controller import Controller
from mirab.daemon.core.workers import Worker
from mirab.daemon.fields.replanner import Planner
from mirab.drivers.clock import ManualClock
from mirab.drivers.link import LinkEvent
from mirab.drivers.simulated.broker import SimulatedBroker
from mirab.drivers.simulated.farm import SimulatedFarm
from mirab.storage.ledger import Ledger

_LONGEST_STEP_S = 6 * 3600.0
_SHORTEST_STEP_S = 0.001


class Sandbox:
    """A controller, a simulated farm and a simulated broker, on one manual clock."""

    def __init__(self, site: Site, start: datetime, planner: Planner) -> None:
        self.clock = ManualClock(start)
        self._broker = SimulatedBroker()
        self._calls: deque[Callable[[], None]] = deque()
        self._farm = SimulatedFarm(site, self.clock, self._broker.link(self._to_farm))
        link, worker = self._broker.link(self._to_controller), Worker(self._calls.append)
        self.controller = Controller(site, self.clock, link, Ledger(None), worker, worker, planner)

    def run_until(self, end: datetime) -> None:
        wait_s = self._run_until_idle()
        while (left_s := (end - self.clock.now()).total_seconds()) > 0:
            step_s = min(wait_s, self._farm.next_change_s(), left_s, _LONGEST_STEP_S)
            self.clock.advance(max(step_s, _SHORTEST_STEP_S))
            self._farm.advance()
            wait_s = self._run_until_idle()

    def _run_until_idle(self) -> float:
        self._broker.deliver()
        while True:
            wait_s = self.controller.tick()
            if not (self._broker.deliver() or self._calls):
                return wait_s
            while self._calls:
                self._calls.popleft()()

    def _to_farm(self, event: LinkEvent) -> None:
        self._farm.receive(event)

    def _to_controller(self, event: LinkEvent) -> None:
        self.controller.handle(event)
