"""The only part that opens valves and starts pumps."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from math import inf

from mirab.config.site.field import FieldConfig
from mirab.config.site.operation import SupplyConfig
from mirab.daemon.core.component import Component, Listener, RefusalError, Services
from mirab.daemon.dispatch import device_alerts
from mirab.daemon.dispatch.actuator import Actuator, Leases
from mirab.daemon.dispatch.field_runner import FAILED, FieldRunner
from mirab.daemon.dispatch.flow_monitor import FlowMonitor, LatestReadings
from mirab.daemon.dispatch.pump import PUMP_LEASES, VALVE_LEASE_S, PumpController
from mirab.daemon.dispatch.recovery import recover
from mirab.daemon.dispatch.supply import SupplyController
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.runs import Run
from mirab.drivers.link import Message
from mirab.drivers.valves import build_valve
from mirab.storage.runs import RunStore


@dataclass(frozen=True)
class Progress:
    """A field's run, flowing or due."""

    run: Run
    started: bool
    owed_mm: float
    watering_until: datetime | None
    waiting: Phrase | None
    failing: bool
    """Its valve or pump let it down, so that asking again is no mere repeat."""


class Dispatcher(Component):
    def __init__(
        self,
        services: Services,
        book: RunStore,
        readings: LatestReadings,
        hold: Callable[[Run], Phrase | None],
        booked: Callable[[], None],
    ) -> None:
        self._services = services
        self._book = book
        self._hold = hold
        self._booked = booked
        self._winding_down = False
        self._plots: dict[str, tuple[SupplyController, FieldRunner]] = {}
        self._lines = [
            self._build_line(supply, fields, readings) for supply, fields in self._supplies()
        ]
        self._orphans: list[Actuator] = []
        self._recover()
        device_alerts.forget_others(services.alerts, [switch.name for switch in self._switches])

    def listeners(self) -> Mapping[str, Listener]:
        # The relays of one device may all report on one topic.
        hearers = defaultdict(list)
        for switch in self._switches:
            for topic in switch.valve.topics:
                hearers[topic].append(switch)
        return {topic: partial(self._hear, switches) for topic, switches in hearers.items()}

    def connected(self) -> None:
        for switch in self._switches:
            switch.reconcile()

    def disconnected(self) -> None:
        for switch in self._switches:
            switch.lose_touch()

    def tick(self) -> float:
        now_s = self._services.clock.steady_s()
        if self._book.behind:
            self._book.catch_up()
            for _, plot in self._plots.values():
                plot.offered = None  # it was made without what the disk lacked
            if not self._book.behind:
                self._booked()
        for switch in self._orphans:
            device_alerts.report(switch, self._services.alerts, now_s, holds_pump=False)
        wakes_s = [line.tick(now_s) for line in self._lines]
        wakes_s += [switch.act(now_s) for switch in self._orphans]
        return min(wakes_s, default=inf) - now_s

    def wind_down(self) -> None:
        """Stop all water in good order. Runs stay on the books, to go on after a restart."""
        self._winding_down = True

    @property
    def is_still(self) -> bool:
        return not any(plot.flow for _, plot in self._plots.values())

    @property
    def unconfirmed(self) -> list[Actuator]:
        return [switch for switch in self._switches if not switch.settled]

    def shut_down(self) -> None:
        now_s = self._services.clock.steady_s()
        for line in self._lines:
            line.count(now_s)
        for switch in self._switches:
            if switch.wanted or not switch.settled:
                switch.close()
                switch.reconcile()
                switch.act(now_s)
        for line, plot in self._plots.values():
            plot.save(now_s, line.pump.relay if line.pump else None, at_once=True)

    def adopt(self, switches: Sequence[Actuator]) -> None:
        """Go on closing valves that have left the site file until they confirm it."""
        now_s = self._services.clock.steady_s()
        known = {(switch.name, switch.valve.topics) for switch in self._switches}
        self._orphans += [
            switch
            for switch in switches
            if switch.may_be_open(now_s) and (switch.name, switch.valve.topics) not in known
        ]

    def vouch_closed(self, name: str) -> None:
        for switch in self._switches:
            if switch.name == name:
                switch.take_as_closed(self._services.clock.steady_s())

    def offer(self, field: str, run: Run | None) -> None:
        """Say what the plan wants today, replacing an earlier offer that has not started."""
        self._plots[field][1].offered = run

    def run_manually(self, field: str, minutes: float) -> None:
        """Water for so long from now. Raises `LedgerWriteError` if that cannot be recorded."""
        line, plot = self._plots[field]
        now_s = self._services.clock.steady_s()
        if why := line.stoppage(now_s):
            raise RefusalError(why)
        line.count(now_s)
        reason = phrase("Run by hand for {minutes:g min}.", minutes=minutes)
        run = Run(
            secrets.token_hex(8), field, "manual", self._services.clock.now(),
            plot.field.mm_in(60 * minutes), reason, minutes=minutes,
        )  # fmt: skip
        plot.take(run)

    def cancel(self, field: str, why: Phrase) -> None:
        if field in self._plots:
            self._plots[field][1].cancel(why)

    def trim(self, field: str, most_owed_mm: float) -> None:
        _, plot = self._plots[field]
        if run := plot.run:
            run.asked_mm = min(run.asked_mm, plot.given_mm(run) + most_owed_mm)
            self._book.keep(run)

    def progress(self, field: str) -> Progress | None:
        if field not in self._plots:
            return None
        line, plot = self._plots[field]
        if (run := plot.successor or plot.run or plot.offered) is None:
            return None
        clock = self._services.clock
        until = None
        if plot.flow and line.is_watering(plot, clock.steady_s()):
            until = clock.now() + timedelta(seconds=max(plot.water_left_s(clock.steady_s()), 0))
        owed_mm = 0.0 if run.outcome else max(run.asked_mm - plot.given_mm(run), 0)
        waiting = None if plot.flow else plot.waiting
        failing = plot.resting is FAILED and clock.steady_s() < plot.rests_until_s
        return Progress(run, run is not plot.offered, owed_mm, until, waiting, failing)

    def gist(self) -> Hashable:
        """Changes when a field's water starts or stops, or waits for another reason."""
        now_s = self._services.clock.steady_s()
        return tuple(
            (plot.due and plot.due.id, plot.flow and plot.flow.id, line.is_watering(plot, now_s),
             plot.waiting and plot.waiting.template)
            for line, plot in self._plots.values()
        )  # fmt: skip

    @property
    def _switches(self) -> list[Actuator]:
        return [switch for line in self._lines for switch in line.switches] + self._orphans

    def _hear(self, switches: Sequence[Actuator], message: Message) -> None:
        now_s = self._services.clock.steady_s()
        for switch in switches:
            switch.hear(switch.valve.hear(message), now_s)
        for line in self._lines:
            line.count(now_s)

    def _held(self, run: Run) -> Phrase | None:
        return phrase("The controller is stopping.") if self._winding_down else self._hold(run)

    def _supplies(self) -> list[tuple[SupplyConfig, list[FieldConfig]]]:
        """Each supply with its fields. A field that names none has one of its own."""
        site = self._services.site
        valved = [field for field in site.fields if field.valve]
        shared = [(s, [field for field in valved if field.supply == s.id]) for s in site.supplies]
        own = [(SupplyConfig(id=field.id), [field]) for field in valved if field.supply is None]
        return [(supply, fields) for supply, fields in shared + own if fields]

    def _build_line(
        self, supply: SupplyConfig, fields: Sequence[FieldConfig], readings: LatestReadings
    ) -> SupplyController:
        clock = self._services.clock
        # An open that is never answered holds its share of the supply until its timer ends.
        trial_s = VALVE_LEASE_S if supply.flow_m3_h and len(fields) > 1 else inf
        leases = Leases(VALVE_LEASE_S, VALVE_LEASE_S) if supply.pump else Leases(trial_s, inf)
        plots = [
            FieldRunner(field, self._switch(field.valve, leases), self._book, clock, self._booked)
            for field in fields
        ]
        pump = (
            PumpController(self._switch(supply.pump, PUMP_LEASES), supply) if supply.pump else None
        )
        meter = FlowMonitor(supply.meter, supply, readings) if supply.meter else None
        line = SupplyController(supply, plots, pump, meter, self._services, self._book, self._held)
        self._plots |= {plot.field.id: (line, plot) for plot in plots}
        return line

    def _switch(self, valve_id: str | None, leases: Leases) -> Actuator:
        site, link = self._services.site, self._services.link
        entry = next(valve for valve in site.valves if valve.id == valve_id)
        valve = build_valve(site.place.id, entry, link, self._services.clock)
        return Actuator(entry.id, valve, link, entry.shuts_without_power, leases)

    def _recover(self) -> None:
        clock = self._services.clock
        for run in self._book.unfinished():
            self._book.keep(run)
            if run.field not in self._plots:
                self._book.abandon(run, phrase("The field's valve has left the site file."))
                continue
            line, plot = self._plots[run.field]
            pump = line.pump.relay if line.pump else None
            recover(plot, run, pump, clock, disk_ok=not self._book.behind)
