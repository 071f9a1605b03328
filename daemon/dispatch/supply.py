"""One supply and the fields on it: which valves are open, and when its pump runs."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from mirab.config.site.operation import SupplyConfig
from mirab.daemon.core.component import Services
from mirab.daemon.dispatch import device_alerts
from mirab.daemon.dispatch.actuator import SLACK_S, Actuator
from mirab.daemon.dispatch.field_runner import FieldRunner
from mirab.daemon.dispatch.flow_monitor import FlowMonitor
from mirab.daemon.dispatch.pump import PumpController
from mirab.daemon.dispatch.start_rules import StartRequest, next_opening, requests_to_start
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.runs import Flow, Run
from mirab.storage.runs import RunStore

_LATCHES = ("leak", "burst", "no_flow")
_SHORTEST_FLOW_S = 60.0
"""A run is not begun in the last moments of a window or of the day's allowance."""


class _Start(NamedTuple):
    plot: FieldRunner
    run: Run
    seconds: float
    window_ends_s: float


class SupplyController:
    def __init__(
        self,
        supply: SupplyConfig,
        plots: Sequence[FieldRunner],
        pump: PumpController | None,
        meter: FlowMonitor | None,
        services: Services,
        book: RunStore,
        hold: Callable[[Run], Phrase | None],
    ) -> None:
        self.supply = supply
        self.plots = plots
        self.pump = pump
        self._relay = pump.relay if pump else None
        self._meter = meter
        self._services = services
        self._book = book
        self._hold = hold
        self._last_wet: list[FieldRunner] = []
        self._last_wet_s = -inf

    @property
    def switches(self) -> list[Actuator]:
        """The pump comes first: it is stopped before any valve closes."""
        return [switch for switch in (self._relay, *(p.valve for p in self.plots)) if switch]

    def is_watering(self, plot: FieldRunner, now_s: float) -> bool:
        switches = (plot.valve, self._relay or plot.valve)
        return plot.flow is not None and all(switch.seems_open(now_s) for switch in switches)

    def stoppage(self, now_s: float) -> Phrase | None:
        """Why no water may run from this supply."""
        if any(self._services.alerts.is_active(kind, self.supply.id) for kind in _LATCHES):
            return phrase("{supply} is stopped until its alert is cleared.", supply=self.supply.id)
        for switch in self.switches if self.pump else ():
            if device_alerts.is_stuck(switch, now_s):
                return phrase("The pump is held off until {valve} is closed.", valve=switch.name)
        return None

    def count(self, now_s: float) -> None:
        """Book the water since the last count: the meter's, shared out, or else the rated flow."""
        counted = [(plot, plot.count(now_s, self._relay)) for plot in self.plots]
        wet = [(plot, s) for plot, s in counted if s > 0 or self.is_watering(plot, now_s)]
        if wet:
            self._last_wet, self._last_wet_s = [plot for plot, _ in wet], now_s
        elif now_s <= self._last_wet_s + 60 * self.supply.flow_check_min:
            # A meter tells of the last water only after the valves have closed.
            wet = [(plot, 0.0) for plot in self._last_wet]
        rated_m3_h = sum(plot.flow_m3_h for plot, _ in wet)
        metered_m3 = self._meter.take_m3(rated_m3_h) if self._meter else None
        for plot, seconds in wet:
            hours = seconds / 3600 if metered_m3 is None else metered_m3 / rated_m3_h
            plot.add_water(plot.flow_m3_h * hours, metered=metered_m3 is not None)

    def tick(self, now_s: float) -> float:
        """Give the steady time at which to look again."""
        self.count(now_s)
        self._watch_meter(now_s)
        stoppage = self.stoppage(now_s)
        wake_s = min(self._end_flow(plot, stoppage, now_s) for plot in self.plots)
        wake_s = min(wake_s, self._start_flows(stoppage, now_s))
        before = [switch.settled for switch in self.switches]
        wake_s = min(wake_s, self._command(now_s))
        for switch in self.switches:
            device_alerts.report(
                switch, self._services.alerts, now_s, holds_pump=self.pump is not None
            )
        answered_at_once = any(
            switch.settled and not was for switch, was in zip(self.switches, before, strict=True)
        )
        return now_s if answered_at_once else wake_s

    def _deadlines(self, seconds: float, now_s: float) -> tuple[float, float]:
        """When the water ends at the latest, and when the valve's own timer does."""
        if self.pump is None:
            return now_s + seconds, now_s + seconds
        ends_s = now_s + self.pump.before_s + seconds
        return ends_s, ends_s + self.pump.after_s

    def _watch_meter(self, now_s: float) -> None:
        if self._meter is None:
            return
        expected_m3_h = sum(p.flow_m3_h for p in self.plots if self.is_watering(p, now_s))
        if fault := self._meter.fault(expected_m3_h, now_s):
            self._services.alerts.raise_alert(fault[0], self.supply.id, fault[1], latched=True)

    def _end_flow(self, plot: FieldRunner, stoppage: Phrase | None, now_s: float) -> float:
        if (run := plot.run) is None or run.flow is None:
            return inf
        alerts, valve = self._services.alerts, plot.valve
        if not plot.closing:
            ends_s = now_s + plot.water_left_s(now_s)
            ending = ends_s - now_s <= SLACK_S
            if stoppage or self._hold(run):
                plot.stop_flow()
            elif ends_s - now_s < 0.01:
                plot.stop_flow(fault=run.flow.watered_s == 0)
            elif valve.said == "closed" or (self.pump and self.pump.has_failed(now_s)):
                device_alerts.report_early_end(plot, self._relay, alerts, on_time=ending)
                plot.stop_flow(fault=not ending and valve.reachable)
            elif valve.said is None and valve.gave_up(now_s):
                plot.stop_flow(fault=True)
            elif valve.said and (now_s >= valve.held_s or (self.pump and valve.offline)):
                plot.stop_flow()
            else:
                self._tighten(plot, run.flow, ends_s)
                return min(ends_s, valve.held_s if valve.said else inf)
        if valve.may_be_open(now_s):
            return valve.latest_s if valve.latest_s > now_s else inf
        plot.finish_flow(dry=alerts.is_active("no_flow", self.supply.id))
        if plot.run is None:
            alerts.clear(device_alerts.EARLY_END, plot.field.id)
        return inf

    def _tighten(self, plot: FieldRunner, flow: Flow, ends_s: float) -> None:
        """Once the pump runs, the time allowed for it to start comes off the valve's timer."""
        if self.pump and flow.watered_s > 0 and flow.ends_s > ends_s + 2 * SLACK_S:
            flow.ends_s = ends_s + SLACK_S
            plot.valve.keep_open(flow.ends_s + self.pump.after_s)

    def _start_flows(self, stoppage: Phrase | None, now_s: float) -> float:
        wake_s = inf
        ready: dict[StartRequest, _Start] = {}
        for plot in self.plots:
            plot.drop_if_stale(now_s)
            if (run := plot.due) is None:
                continue
            opens_in_s, closes_in_s = self._hours(run)
            seconds = min(plot.longest_flow_s(run), 60 * self._services.site.limits.run_min)
            least_s = min(seconds, _SHORTEST_FLOW_S)
            plot.waiting = stoppage or self._hold(run) or self._obstacle(plot, now_s)
            if plot.waiting is None and (opens_in_s > 0 or closes_in_s < least_s):
                plot.waiting = phrase("Waiting for the watering hours.")
                wake_s = min(wake_s, now_s + (opens_in_s or closes_in_s))
            if plot.waiting is None and (allowed_s := self._allowance_s(plot, least_s)):
                claim = StartRequest(plot.field.id, plot.flow_m3_h, run.kind == "manual", run.asked)
                ready[claim] = _Start(plot, run, min(seconds, allowed_s), now_s + closes_in_s)
                plot.waiting = phrase("Waiting its turn at {supply}.", supply=self.supply.id)
            wake_s = min(wake_s, plot.rests_until_s if plot.rests_until_s > now_s else inf)
        return min(wake_s, self._begin(ready, now_s)) if ready else wake_s

    def _begin(self, ready: Mapping[StartRequest, _Start], now_s: float) -> float:
        """Of the runs that are ready, begin those for which the supply has room."""
        wake_s = inf
        in_use = sum(p.flow_m3_h for p in self.plots if p.flow or p.valve.may_be_open(now_s))
        spare_m3_h = (self.supply.flow_m3_h or inf) - in_use
        stopping = self.pump is not None and self.pump.is_stopping(now_s)
        starting = requests_to_start(list(ready), 0 if stopping else spare_m3_h)
        for claim, (plot, run, seconds, window_ends_s) in ready.items():
            if claim not in starting:
                if any(self.is_watering(other, now_s) for other in self.plots):
                    plot.wanted_s = now_s
                continue
            ends_s, timer_s = self._deadlines(seconds, now_s)
            cut_s = max(ends_s - window_ends_s, 0)
            if plot.begin(run, seconds, ends_s - cut_s, timer_s - cut_s):
                wake_s = min(wake_s, now_s + seconds, ends_s - cut_s)
            else:
                plot.waiting = phrase("The disk cannot be written, so no valve is opened.")
        return wake_s

    def _hours(self, run: Run) -> tuple[float, float]:
        windows = self.supply.windows if run.kind == "plan" else ()
        return next_opening(windows, self._services.clock.now(), self._services.site.place.timezone)

    def _obstacle(self, plot: FieldRunner, now_s: float) -> Phrase | None:
        if not all(switch.reachable for switch in (plot.valve, self._relay or plot.valve)):
            return phrase("The MQTT broker cannot be reached.")
        if plot.valve.may_be_open(now_s):
            return phrase("Waiting for {valve} to close.", valve=plot.valve.name)
        if now_s < plot.rests_until_s:
            return plot.resting
        return None

    def _allowance_s(self, plot: FieldRunner, least_s: float) -> float | None:
        site, alerts = self._services.site, self._services.alerts
        today = self._services.clock.now().astimezone(site.place.timezone).date()
        given_mm = self._book.watered_mm(plot.field.id, today).get(today, 0.0)
        allowed_s = (site.limits.daily_mm - given_mm) / plot.field.mm_in(1)
        if allowed_s >= least_s:
            alerts.clear("daily_limit", plot.field.id)
            return allowed_s
        plot.waiting = phrase(
            "{field} has had the {limit:g mm} allowed in a day. Check its area and flow.",
            field=plot.field.id,
            limit=site.limits.daily_mm,
        )
        alerts.raise_alert("daily_limit", plot.field.id, plot.waiting)
        return None

    def _command(self, now_s: float) -> float:
        feeding = [plot for plot in self.plots if plot.valve.is_open(now_s)]
        wakes_s, may_close_s = [], -inf
        if self.pump:
            wakes_s.append(self.pump.feed(feeding, now_s))
        wakes_s += [plot.save(now_s, self._relay) for plot in self.plots]
        if self.pump:
            wakes_s.append(self.pump.relay.act(now_s))
            may_close_s = self.pump.valves_may_close_s(feeding, now_s)
        for plot in self.plots:
            if plot.valve.wanted or now_s >= may_close_s:
                wakes_s.append(plot.valve.act(now_s))
            elif not plot.valve.settled:
                wakes_s.append(may_close_s)
        return min(wakes_s)
