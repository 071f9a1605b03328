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
from mirab.daemon.core.component import Component, Listener, Services
from mirab.daemon.dispatch import device_alerts
from mirab.daemon.dispatch.actuator import Actuator
from mirab.daemon.dispatch.field_runner import FAILED, FieldRunner
from mirab.daemon.dispatch.flow_monitor import FlowMonitor, LatestReadings
from mirab.daemon.dispatch.pump import PUMP_TIMERS, VALVE_TIMER_S, PumpController
from mirab.daemon.dispatch.recovery import recover
from mirab.daemon.dispatch.supply import SupplyController
from mirab.daemon.dispatch.valve_timer import TimerLengths
from mirab.domain.command_values import CommandRefusedError
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.runs import Run
from mirab.drivers.link import Message
from mirab.drivers.valves import build_valve
from mirab.storage.runs import RunStore


@dataclass(frozen=True)
class RunProgress:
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
        runs: RunStore,
        readings: LatestReadings,
        hold: Callable[[Run], Phrase | None],
        on_recorded: Callable[[], None],
    ) -> None:
        self._services = services
        self._runs = runs
        self._hold = hold
        self._on_recorded = on_recorded
        self._winding_down = False
        self._runners: dict[str, tuple[SupplyController, FieldRunner]] = {}
        self._supplies = [
            self._build_supply(config, fields, readings)
            for config, fields in self._fields_by_supply()
        ]
        self._removed: list[Actuator] = []
        self._recover()
        device_alerts.clear_removed(
            services.alerts, [actuator.name for actuator in self._actuators]
        )

    def listeners(self) -> Mapping[str, Listener]:
        # The relays of one device may all report on one topic.
        by_topic = defaultdict(list)
        for actuator in self._actuators:
            for topic in actuator.driver.topics:
                by_topic[topic].append(actuator)
        return {
            topic: partial(self._on_message, actuators) for topic, actuators in by_topic.items()
        }

    def connected(self) -> None:
        for actuator in self._actuators:
            actuator.resend()

    def disconnected(self) -> None:
        for actuator in self._actuators:
            actuator.on_disconnect()

    def tick(self) -> float:
        now_s = self._services.clock.steady_s()
        if self._runs.has_unsaved:
            self._runs.flush()
            for _, runner in self._runners.values():
                runner.offered = None  # it was made without what the disk lacked
            if not self._runs.has_unsaved:
                self._on_recorded()
        for actuator in self._removed:
            device_alerts.update(actuator, self._services.alerts, now_s, holds_pump=False)
        wakes_s = [supply.tick(now_s) for supply in self._supplies]
        wakes_s += [actuator.send_due(now_s) for actuator in self._removed]
        return min(wakes_s, default=inf) - now_s

    def wind_down(self) -> None:
        """Stop all water in good order. Runs stay on the books, to go on after a restart."""
        self._winding_down = True

    @property
    def all_flows_ended(self) -> bool:
        return not any(runner.flow for _, runner in self._runners.values())

    @property
    def unconfirmed(self) -> list[Actuator]:
        return [actuator for actuator in self._actuators if not actuator.confirmed]

    def shut_down(self) -> None:
        now_s = self._services.clock.steady_s()
        for supply in self._supplies:
            supply.count(now_s)
        for actuator in self._actuators:
            if actuator.wanted_open or not actuator.confirmed:
                actuator.close()
                actuator.resend()
                actuator.send_due(now_s)
        for supply, runner in self._runners.values():
            runner.save(now_s, supply.pump.relay if supply.pump else None, at_once=True)

    def adopt(self, actuators: Sequence[Actuator]) -> None:
        """Go on closing valves that have left the site file until they confirm it."""
        now_s = self._services.clock.steady_s()
        known = {(actuator.name, actuator.driver.topics) for actuator in self._actuators}
        self._removed += [
            actuator
            for actuator in actuators
            if actuator.may_be_open(now_s) and (actuator.name, actuator.driver.topics) not in known
        ]

    def assume_closed(self, name: str) -> None:
        for actuator in self._actuators:
            if actuator.name == name:
                actuator.assume_closed(self._services.clock.steady_s())

    def offer(self, field: str, run: Run | None) -> None:
        """Say what the plan wants today, replacing an earlier offer that has not started."""
        self._runners[field][1].offered = run

    def run_manually(self, field: str, minutes: float) -> None:
        """Water for so long from now. Raises `LedgerWriteError` if that cannot be recorded."""
        supply, runner = self._runners[field]
        now_s = self._services.clock.steady_s()
        if why := supply.stop_reason(now_s):
            raise CommandRefusedError(why)
        supply.count(now_s)
        reason = phrase("Run by hand for {minutes:g min}.", minutes=minutes)
        run = Run(
            secrets.token_hex(8), field, "manual", self._services.clock.now(),
            runner.field.mm_in(60 * minutes), reason, minutes=minutes,
        )  # fmt: skip
        runner.start_manual(run)

    def cancel(self, field: str, why: Phrase) -> None:
        if field in self._runners:
            self._runners[field][1].cancel(why)

    def shorten(self, field: str, most_owed_mm: float) -> None:
        _, runner = self._runners[field]
        if run := runner.run:
            run.asked_mm = min(run.asked_mm, runner.given_mm(run) + most_owed_mm)
            self._runs.save_or_queue(run)

    def progress(self, field: str) -> RunProgress | None:
        if field not in self._runners:
            return None
        supply, runner = self._runners[field]
        if (run := runner.replacement or runner.run or runner.offered) is None:
            return None
        clock = self._services.clock
        until = None
        if runner.flow and supply.is_watering(runner, clock.steady_s()):
            until = clock.now() + timedelta(seconds=max(runner.water_left_s(clock.steady_s()), 0))
        owed_mm = 0.0 if run.outcome else max(run.asked_mm - runner.given_mm(run), 0)
        waiting = None if runner.flow else runner.waiting
        failing = runner.rest_reason is FAILED and clock.steady_s() < runner.rests_until_s
        return RunProgress(run, run is not runner.offered, owed_mm, until, waiting, failing)

    def change_key(self) -> Hashable:
        """Changes when a field's water starts or stops, or waits for another reason."""
        now_s = self._services.clock.steady_s()
        return tuple(
            (runner.change_key(), supply.is_watering(runner, now_s))
            for supply, runner in self._runners.values()
        )

    @property
    def _actuators(self) -> list[Actuator]:
        return [
            actuator for supply in self._supplies for actuator in supply.actuators
        ] + self._removed

    def _on_message(self, actuators: Sequence[Actuator], message: Message) -> None:
        now_s = self._services.clock.steady_s()
        for actuator in actuators:
            actuator.on_report(actuator.driver.hear(message), now_s)
        for supply in self._supplies:
            supply.count(now_s)

    def _hold_reason(self, run: Run) -> Phrase | None:
        return phrase("The controller is stopping.") if self._winding_down else self._hold(run)

    def _fields_by_supply(self) -> list[tuple[SupplyConfig, list[FieldConfig]]]:
        """Each supply with its fields. A field that names none has one of its own."""
        site = self._services.site
        valved = [field for field in site.fields if field.valve]
        shared = [(s, [field for field in valved if field.supply == s.id]) for s in site.supplies]
        own = [(SupplyConfig(id=field.id), [field]) for field in valved if field.supply is None]
        return [(supply, fields) for supply, fields in shared + own if fields]

    def _build_supply(
        self, config: SupplyConfig, fields: Sequence[FieldConfig], readings: LatestReadings
    ) -> SupplyController:
        clock = self._services.clock
        # An open that is never answered holds its share of the supply until its timer ends.
        first_s = VALVE_TIMER_S if config.flow_m3_h and len(fields) > 1 else inf
        timers = (
            TimerLengths(VALVE_TIMER_S, VALVE_TIMER_S)
            if config.pump
            else TimerLengths(first_s, inf)
        )
        runners = [
            FieldRunner(
                field,
                self._build_actuator(field.valve, timers),
                self._runs,
                clock,
                self._on_recorded,
            )
            for field in fields
        ]
        pump = (
            PumpController(self._build_actuator(config.pump, PUMP_TIMERS), config)
            if config.pump
            else None
        )
        meter = FlowMonitor(config.meter, config, readings) if config.meter else None
        supply = SupplyController(
            config, runners, pump, meter, self._services, self._runs, self._hold_reason
        )
        self._runners |= {runner.field.id: (supply, runner) for runner in runners}
        return supply

    def _build_actuator(self, valve_id: str | None, timers: TimerLengths) -> Actuator:
        site, link = self._services.site, self._services.link
        entry = next(valve for valve in site.valves if valve.id == valve_id)
        valve = build_valve(site.place.id, entry, link, self._services.clock)
        return Actuator(entry.id, valve, link, entry.shuts_without_power, timers)

    def _recover(self) -> None:
        clock = self._services.clock
        for run in self._runs.unfinished():
            self._runs.save_or_queue(run)
            if run.field not in self._runners:
                self._runs.abandon(run, phrase("The field's valve has left the site file."))
                continue
            supply, runner = self._runners[run.field]
            pump = supply.pump.relay if supply.pump else None
            recover(runner, run, pump, clock, disk_ok=not self._runs.has_unsaved)
