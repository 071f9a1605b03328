"""The controller: its parts, wired together. It has no thread or clock of its own.

`run`, `demo`, `replay` and the fault tests all drive it the same way: `handle` what comes from
the broker, then `tick`, and tick again within the seconds that the tick asks for.
"""

import logging
from collections.abc import Callable, Hashable
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import TypeVar

from mirab.config.site import Site
from mirab.daemon.canal.component import CanalComponent
from mirab.daemon.canal.orders.farm import FarmOrders
from mirab.daemon.commands.field import FieldCommands
from mirab.daemon.commands.site import SiteCommands
from mirab.daemon.core.alerts import Alerts
from mirab.daemon.core.component import Component, Services, Worker
from mirab.daemon.core.router import MessageRouter
from mirab.daemon.dispatch.dispatcher import Dispatcher
from mirab.daemon.dispatch.holds import HoldController
from mirab.daemon.fields.controller import FieldController, FieldServices
from mirab.daemon.fields.replanner import Planner, Replanner
from mirab.daemon.fields.view import field_view
from mirab.daemon.health.backups import DailyBackup
from mirab.daemon.health.clock import CheckedClock
from mirab.daemon.health.monitor import HealthMonitor, last_record
from mirab.daemon.publishing.home_assistant import DiscoveryPublisher
from mirab.daemon.publishing.outbox import Outbox
from mirab.daemon.publishing.state import StatePublisher
from mirab.daemon.sensors.monitor import SensorMonitor
from mirab.daemon.weather.monitor import WeatherMonitor
from mirab.domain.phrases import phrase
from mirab.domain.views import SiteView
from mirab.drivers.clock import Clock
from mirab.drivers.link import Connected, Disconnected, Link, LinkEvent, Message
from mirab.planning.field.planner import advise
from mirab.storage.damage import is_damage
from mirab.storage.ledger import Ledger, LedgerWriteError
from mirab.storage.runs import RunStore

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")


class Controller:
    def __init__(
        self,
        site: Site,
        clock: Clock,
        link: Link,
        ledger: Ledger,
        solver: Worker,
        io_worker: Worker,
        planner: Planner = advise,
    ) -> None:
        self._clock = CheckedClock(clock, last_record(ledger))
        self.alerts = Alerts(ledger, self._clock)
        self.services = services = Services(
            site, self._clock, link, ledger, self.alerts, solver, io_worker
        )
        self.book = RunStore(ledger, site.place.timezone)
        self.health = HealthMonitor(services, self._clock)
        sensing = self._sensing = SensorMonitor(services, self.replan)
        weather = WeatherMonitor(services, self.replan)
        outbox = Outbox(services)
        self._holds = HoldController(services, sensing, self._holds_changed)
        self.dispatcher = Dispatcher(
            services, self.book, sensing, self._holds.reason, self._run_ended
        )
        self._canals = CanalComponent(services, outbox)
        orders = FarmOrders(services, self._book_turn, self.replan)
        farm = FieldServices(self.book, self.dispatcher, self._holds, sensing, orders, stewards=[])
        self._stewards = farm.stewards
        self._stewards += [FieldController(field, services, farm) for field in site.fields]
        self._planning = Replanner(services, self._stewards, planner, weather.facts)
        self._bulletin = StatePublisher(services, partial(self.view, history=0), self._gist)
        self.alerts.watchers += [self._bulletin.alert_changed, outbox.alert_changed]
        # Facts come first, then decisions, then actions, and last the telling of them.
        self._parts: list[Component] = [
            sensing, weather, self._holds, orders,
            *(FieldCommands(steward, self.replan) for steward in self._stewards),
            self._planning, self.dispatcher, self._canals, self.health,
            SiteCommands(self.alerts, self.dispatcher, self._clock),
            outbox, DiscoveryPublisher(services), DailyBackup(services), self._bulletin,
        ]  # fmt: skip
        self.switchboard = MessageRouter(services, self._parts, self.health.note_flood)
        if self._holds.stopped:
            self._canals.stop()
        for alert in self.alerts.active:
            if alert.kind == "defect":
                self.alerts.clear(alert.kind, alert.subject)

    def handle(self, event: LinkEvent) -> None:
        self._follow_clock()
        match event:
            case Message():
                self._guarded("messages", partial(self.switchboard.route, event))
            case Connected():
                self._tell_all(lambda part: part.connected())
            case Disconnected(reason):
                self.health.lose_broker(reason)
                self._tell_all(lambda part: part.disconnected())

    def call(self, action: Callable[[], None]) -> None:
        """Run what another thread has posted."""
        self._guarded("calls", action)

    def replan(self) -> None:
        self._planning.replan()

    def tick(self) -> float:
        """Do what is due, and give the seconds until something may be due again."""
        self._follow_clock()
        waits_s = self._tell_all(lambda part: part.tick())
        return 0.0 if self._planning.is_due else max(min(waits_s), 0.0)

    def view(self, history: int = 30) -> SiteView:
        return SiteView(
            now=self._clock.now(),
            stopped=self._holds.stopped,
            rain_delay_until=self._holds.delayed_until,
            alerts=self.alerts.active,
            fields=tuple(field_view(steward, history) for steward in self._stewards),
            canals=self._canals.views(),
            refused_readings=self._sensing.refused,
        )

    def shut_down(self) -> None:
        """The last call. `dispatcher.wind_down` beforehand lets pumps stop in good order."""
        self._tell_all(lambda part: part.shut_down())

    def _tell_all(self, call: Callable[[Component], Answer]) -> list[Answer]:
        answers = []
        for part in self._parts:
            if part is self.dispatcher:
                # Better to die and have the valves shut than to run on without it.
                answers.append(call(part))
            elif (answer := self._guarded(type(part).__name__, partial(call, part))) is not None:
                answers.append(answer)
        return answers

    def _guarded(self, subject: str, action: Callable[[], Answer]) -> Answer | None:
        """A fault in one part must not keep the dispatcher from closing a valve."""
        try:
            return action()
        except LedgerWriteError:
            return None  # the disk has an alert of its own
        except Exception as error:
            if is_damage(error):
                raise  # the next start mends the ledger
            if not self.alerts.is_active("defect", subject):
                log.exception("%s failed", subject)
            message = phrase(
                "Mirab met a fault of its own ({error}). Please report it, with the log.",
                error=type(error).__name__,
            )
            self.alerts.raise_alert("defect", subject, message)
            return None

    def _follow_clock(self) -> None:
        if step := self._clock.check():
            with suppress(LedgerWriteError):
                self.book.bring_back(self._clock.now())
            self.health.note_step(step)
            self.replan()
        self.health.watch_clock()

    def _run_ended(self) -> None:
        self._planning.refresh()

    def _holds_changed(self) -> None:
        if self._holds.stopped:
            self._canals.stop()
        else:
            self._canals.resume()
        self.replan()

    def _book_turn(
        self, field_id: str, key: str, start: datetime, end: datetime, volume_m3: float
    ) -> None:
        field = next(field for field in self.services.site.fields if field.id == field_id)
        self.book.save_turn(field, key, start, end, volume_m3)
        self.replan()

    def _gist(self) -> Hashable:
        changes = (self._planning.answers, self.switchboard.answered, self._holds.delayed_until)
        return changes, self.dispatcher.gist()
