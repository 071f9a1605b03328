"""A field with its valve and its present run: the keeping of that run's account."""

import secrets
from collections.abc import Callable, Hashable
from dataclasses import replace
from datetime import datetime
from math import inf

from mirab.config.site.field import FieldConfig
from mirab.daemon.dispatch.actuator import Actuator
from mirab.daemon.dispatch.valve_timer import SLACK_S
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.runs import Flow, FlowRecord, Run
from mirab.drivers.clock import Clock
from mirab.storage.ledger import LedgerWriteError
from mirab.storage.runs import RunStore

SAVE_EVERY_S = 60.0
"""The most watering that a power cut can leave unbooked."""

_LONGEST_WAIT_S = {"manual": 2 * 3600.0, "plan": 48 * 3600.0}
"""A run that can give no water for so long is dropped: nobody expects it any more."""
_REST_AFTER_FAULT_S = 15 * 60.0
_LONGEST_REST_S = 6 * 3600.0

FAILED = phrase("The valve or the pump failed. It will be tried again shortly.")


class FieldRunner:
    def __init__(
        self,
        field: FieldConfig,
        actuator: Actuator,
        runs: RunStore,
        clock: Clock,
        on_recorded: Callable[[], None],
    ) -> None:
        self.field = field
        self.actuator = actuator
        self.flow_m3_h = field.irrigation.flow_m3_h or 0.0
        self.run: Run | None = None
        """The run that is on the books."""
        self.replacement: Run | None = None
        """A manual run that waits for the one it replaces to close."""
        self.offered: Run | None = None
        """The plan's run for today. Until it starts, a new plan may change it."""
        self.closing = False
        self.waiting: Phrase | None = None
        """Why the run that is due is not flowing."""
        self._rest = (-inf, -inf)
        """When its rest ends: if its valve answers, and if it stays silent."""
        self._silent_rest_s = _REST_AFTER_FAULT_S
        self._last_flow: tuple[Run, FlowRecord] | None = None
        self.rest_reason: Phrase | None = None
        self.active_s = -inf
        """When the run last flowed or was only waiting for its turn."""
        self._runs = runs
        self._clock = clock
        self._on_recorded = on_recorded

    @property
    def flow(self) -> Flow | None:
        return self.run.flow if self.run else None

    @property
    def due(self) -> Run | None:
        """The run that would start if it could."""
        return None if self.flow else self.run or self.offered

    @property
    def rests_until_s(self) -> float:
        return self._rest[self.actuator.silent]

    def change_key(self) -> Hashable:
        reason = self.waiting and self.waiting.template
        return self.due and self.due.id, self.flow and self.flow.id, reason

    def given_mm(self, run: Run) -> float:
        """Progress is by the clock; a planned run also ends when the meter shows its water."""
        if run.flow is None:
            return run.done_mm
        metered_mm = run.flow.volume_m3 / self.field.m3_per_mm if run.kind == "plan" else 0
        return run.done_mm + max(self.field.mm_in(run.flow.watered_s), metered_mm)

    def left_s(self, run: Run) -> float:
        return (run.asked_mm - self.given_mm(run)) / self.field.mm_in(1)

    def water_left_s(self, now_s: float) -> float:
        """Of the present flow."""
        if self.run is None or (flow := self.run.flow) is None:
            return 0.0
        return min(flow.ends_s - now_s, flow.most_s - flow.watered_s, self.left_s(self.run))

    def start_manual(self, run: Run) -> None:
        """Put a manual run in place of any other, or raise `LedgerWriteError`."""
        self._runs.save(run)
        self.cancel(phrase("Replaced by a run by hand."))
        if self.actuator.reported is None and not (self.flow and self.flow.watered_s):
            # It has never answered. Waiting for it to confirm a close would block every new try.
            self.actuator.assume_closed(self._clock.steady_s())
        self.replacement = run
        self._take_next_run()

    def begin(self, run: Run, most_s: float, ends_s: float, valve_timer_s: float) -> bool:
        """Open the valve, but only once the intent is on disk."""
        now_s = self._clock.steady_s()
        run.flow = Flow(
            secrets.token_hex(8), self._clock.now(), self._clock.boot_id,
            started_s=now_s, most_s=most_s, ends_s=ends_s, saved_s=now_s,
            valve_timer_s=valve_timer_s, counted_s=now_s,
        )  # fmt: skip
        try:
            self._runs.save(run, self._flow_record(run.flow, None))
        except LedgerWriteError:
            run.flow = None
            return False
        if run is self.offered:
            self.offered, self.active_s = None, now_s
        self.run, self.closing, self.waiting = run, False, None
        self.actuator.keep_open(valve_timer_s)
        return True

    def count(self, now_s: float, pump: Actuator | None) -> float:
        """Move the flow's account up to now, and give the seconds of water added."""
        if (flow := self.flow) is None:
            return 0.0
        actuators = (self.actuator, pump) if pump else (self.actuator,)
        since_s = max(flow.counted_s, *(actuator.opened_s for actuator in actuators))
        until_s = min(now_s, *(actuator.shut_s for actuator in actuators))
        if until_s <= since_s:
            return 0.0
        flow.counted_s = until_s
        flow.watered_s += until_s - since_s
        return until_s - since_s

    def add_water(self, volume_m3: float, *, metered: bool) -> None:
        """To the present flow or, for a meter's late count, to the last."""
        if flow := self.flow:
            flow.volume_m3 += volume_m3
            flow.metered |= metered
        elif volume_m3 and self._last_flow and self._last_flow[1].metered:
            run, water = self._last_flow
            total_m3 = water.volume_m3 + volume_m3
            water = replace(water, volume_m3=total_m3, depth_mm=total_m3 / self.field.m3_per_mm)
            self._last_flow = (run, water)
            self._runs.save_or_queue(run, water)

    def save(self, now_s: float, pump: Actuator | None, *, at_once: bool = False) -> float:
        """Keep the disk near enough to the truth for a crash; give the time of the next save."""
        if self.run is None or (flow := self.flow) is None:
            return inf
        timers = (
            _timer_s(self.actuator, flow.valve_timer_s, now_s),
            _timer_s(pump, flow.pump_timer_s or now_s, now_s) if pump else None,
        )
        overdue = now_s >= flow.saved_s + SAVE_EVERY_S and flow.counted_s > flow.saved_s
        if at_once or overdue or timers != (flow.valve_timer_s, flow.pump_timer_s):
            flow.saved_s, (flow.valve_timer_s, flow.pump_timer_s) = now_s, timers
            self._runs.save_or_queue(self.run, self._flow_record(flow, None))
        return flow.saved_s + SAVE_EVERY_S if flow.saved_s + SAVE_EVERY_S > now_s else inf

    def stop_flow(self, *, fault: bool = False) -> None:
        self.closing = True
        self.actuator.close()
        if fault:
            # A silent valve may yet obey, so each try may spill water that nobody books.
            doubled_s = min(2 * self._silent_rest_s, _LONGEST_REST_S)
            self._silent_rest_s = doubled_s if self.actuator.silent else _REST_AFTER_FAULT_S
            now_s = self._clock.steady_s()
            self._rest = (now_s + _REST_AFTER_FAULT_S, now_s + self._silent_rest_s)
            self.rest_reason = FAILED

    def cancel(self, outcome: Phrase) -> None:
        live = [run for run in (self.run, self.replacement) if run and not run.outcome]
        self.offered = self.replacement = None
        for run in live:
            run.outcome = outcome
            self._runs.save_or_queue(run)
        if self.flow:
            self.stop_flow()
        elif live:
            self._take_next_run()
            self._on_recorded()

    def finish_flow(self, *, dry: bool = False) -> None:
        """Book a flow whose valve is shut. It was `dry` if the meter saw no water come."""
        if (run := self.run) is None or (flow := run.flow) is None:
            return
        now_s = self._clock.steady_s()
        water = self._flow_record(flow, min(flow.time_at(flow.counted_s), self._clock.now()))
        run.done_mm = run.done_mm + water.depth_mm if dry else self.given_mm(run)
        run.flow, self.closing = None, False
        if flow.watered_s >= SAVE_EVERY_S and not dry:
            self.active_s = max(self.active_s, flow.counted_s)
        if run.outcome is None and flow.watered_s > 0 and self.left_s(run) <= SLACK_S:
            run.outcome = phrase("Done.")
        run.paused = flow.time_at(min(self.active_s, now_s))
        self._runs.save_or_queue(run, water)
        self._last_flow = (run, water)
        if run.outcome:
            self._take_next_run()
            self._on_recorded()
        elif self._soaks(run) and flow.watered_s > 0 and now_s >= self.rests_until_s:
            soaked_s = flow.counted_s + 60 * self.field.irrigation.soak_min
            self._rest = (soaked_s, soaked_s)
            self.rest_reason = phrase("Letting the water soak in.")

    def drop_if_overdue(self, now_s: float) -> None:
        if (run := self.run) and not run.flow and now_s > self.active_s + _LONGEST_WAIT_S[run.kind]:
            why = self.waiting or phrase("The controller was not running.")
            self.cancel(phrase("The rest was left out. {why}", why=why))

    def longest_flow_s(self, run: Run) -> float:
        cycle_min = self.field.irrigation.cycle_min if self._soaks(run) else None
        return min(self.left_s(run), 60 * (cycle_min or inf))

    def _take_next_run(self) -> None:
        if self.flow is None:
            self.run, self.replacement = self.replacement, None
            self._rest, self.active_s = (-inf, -inf), self._clock.steady_s()

    def _soaks(self, run: Run) -> bool:
        return run.kind == "plan" and self.field.irrigation.cycle_min is not None

    def _flow_record(self, flow: Flow, end: datetime | None) -> FlowRecord:
        start = min(flow.start, end - (flow.time_at(flow.counted_s) - flow.start)) if end else None
        depth_mm = flow.volume_m3 / self.field.m3_per_mm
        return FlowRecord(flow.id, start or flow.start, end, depth_mm, flow.volume_m3, flow.metered)


def _timer_s(actuator: Actuator, saved_s: float, now_s: float) -> float:
    """A finite time, as JSON can hold."""
    timer_s = actuator.timer_after_sending_s(now_s)
    return timer_s if actuator.timer.exists and timer_s > -inf else saved_s
