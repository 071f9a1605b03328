"""Collect one field's facts for the planner, and act on its advice."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from mirab.config.site import FieldConfig
from mirab.daemon.canal.orders.farm import FarmOrders
from mirab.daemon.core.component import Services
from mirab.daemon.dispatch.dispatcher import Dispatcher
from mirab.daemon.dispatch.holds import STOPPED, HoldController
from mirab.daemon.fields.quota import LEAST_RUN_MM, FieldQuota
from mirab.daemon.sensors.monitor import SensorMonitor
from mirab.domain.dates import midnight
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.plan import Advice, Irrigation
from mirab.domain.runs import Run, RunProgress
from mirab.domain.season import FieldFacts
from mirab.storage.ledger import LedgerWriteError
from mirab.storage.runs import RunStore
from mirab.storage.seasons import SeasonStore

_RAIN_THAT_ENDS_A_RUN_MM = 10.0


@dataclass(frozen=True)
class FieldServices:
    """The components and stores that every field's controller uses."""

    runs: RunStore
    dispatcher: Dispatcher
    holds: HoldController
    sensors: SensorMonitor
    orders: FarmOrders
    seasons: Mapping[str, SeasonStore]


class FieldController:
    """Decides whether one field is watered today, and records the waterings that it skips."""

    def __init__(self, field: FieldConfig, services: Services, farm: FieldServices) -> None:
        self.field = field
        self.farm = farm
        self.services = services
        self.season = farm.seasons[field.id]
        self.quota = FieldQuota(
            field, services.site.supply_of(field), farm.seasons, farm.dispatcher
        )
        self._zone = services.site.place.timezone
        self._wait_reason: Phrase | None = None

    @property
    def progress(self) -> RunProgress | None:
        return self.farm.dispatcher.progress(self.field.id)

    @property
    def planned_run(self) -> RunProgress | None:
        """The field's run, if it is a planned one that has started."""
        progress = self.progress
        return progress if progress and progress.started and progress.run.kind == "plan" else None

    @property
    def follows_plan(self) -> bool:
        advice = self.season.advice
        return self.season.overrides.mode == "auto" and not (advice and advice.missing)

    def midnight(self, day: date) -> datetime:
        return midnight(day, self._zone)

    def owed_mm(self) -> float:
        """Return the water that the run under way has still to give."""
        progress = self.progress
        return progress.owed_mm if progress and progress.started else 0.0

    def facts(self) -> FieldFacts:
        """Return all that the planner needs to know of this field."""
        season, field = self.season, self.field
        if season.overrides.known_from is None and not self.services.alerts.is_active(
            "clock", "unset"
        ):
            with suppress(LedgerWriteError):
                season.override(known_from=self.services.today)
        return replace(
            season.facts(self.services.today),
            owed_mm=self.owed_mm(),
            probes=self.farm.sensors.probe_days(field.id, field.planted),
            pinned_mm=self.pinned_mm(),
            turns_mm=self.farm.orders.turns_mm(field.id) if field.outlet else {},
        )

    def pinned_mm(self) -> dict[date, float]:
        """Return the coming days whose depth the planner may not change."""
        return self.season.pinned_mm(self.services.today) | dict.fromkeys(self.blocked_days(), 0.0)

    def blocked_days(self) -> set[date]:
        """Return the days within a rain delay, and today if it has had its planned run."""
        today = day = self.services.today
        blocked = set()
        delayed_until = self.farm.holds.delayed_until
        while delayed_until and self.midnight(day + timedelta(days=1)) <= delayed_until:
            blocked.add(day)
            day += timedelta(days=1)
        if self.planned_run or self.farm.runs.has(self._run_id(today)):
            blocked.add(today)
        return blocked

    def upcoming(self) -> list[Irrigation]:
        """Return the plan's coming irrigations, changed by the days pinned since it was made."""
        planned = self.season.advice.chosen.irrigations if self.season.advice else ()
        depths = {each.date: each.depth_mm for each in planned} | self.pinned_mm()
        today = self.services.today
        return [Irrigation(day, mm) for day, mm in sorted(depths.items()) if mm and day >= today]

    def withdraw_offer(self) -> None:
        """Keep today's planned run from starting while a new plan is being made."""
        progress = self.progress
        if progress and not progress.started:
            self._wait_reason = progress.waiting or self._wait_reason
        if self.field.valve:
            self.farm.dispatcher.offer(self.field.id, None)

    def check_run(self) -> None:
        """End or shorten the run under way if a hold, the mode or a quota no longer allows it."""
        progress = self.progress
        if progress is None or not progress.started:
            return
        if why := self._cancel_reason(progress.run):
            self.farm.dispatcher.cancel(self.field.id, why)
        elif progress.run.kind == "plan":
            self.quota.enforce(progress)

    def accept_advice(self, advice: Advice) -> None:
        if self.season.advice and self.follows_plan and self.field.valve:
            self._record_skips(self.season.advice, advice)
        self.season.save_advice(advice)
        if advice.stages:
            self.season.save_stages(advice.stages)
        self._end_run_after_rain()
        if self.field.outlet:
            wanted = advice.chosen.irrigations if self.follows_plan else None
            self.farm.orders.order(self.field.id, wanted)

    def offer(self, depth_mm: float, reason: Phrase) -> None:
        """Give the dispatcher today's planned run, cut to what is left of the quota."""
        today = self.services.today
        depth_mm = min(self.pinned_mm().get(today, depth_mm), self.quota.left_mm() - self.owed_mm())
        in_season = self.field.planted <= today <= self.season.field.last_day
        if not (self.field.valve and self.follows_plan and in_season and depth_mm >= LEAST_RUN_MM):
            return
        now = self.services.clock.now()
        run = Run(self._run_id(today), self.field.id, "plan", now, depth_mm, reason)
        run.other_water_mm = self._other_water_mm(today)
        self.farm.dispatcher.offer(self.field.id, run)

    def record_skip(self, watering: Irrigation, why: Phrase) -> None:
        reason = phrase("{depth:.0f mm} was planned.", depth=watering.depth_mm)
        run_id = f"{self._run_id(watering.date)}/skipped"
        outcome = phrase("It was left out. {why}", why=why)
        if not self.farm.runs.has(run_id):
            now = self.services.clock.now()
            self.farm.runs.save_or_queue(
                Run(run_id, self.field.id, "plan", now, watering.depth_mm, reason, outcome=outcome)
            )

    def _cancel_reason(self, run: Run) -> Phrase | None:
        mode = self.season.overrides.mode
        if self.farm.holds.stopped:
            return phrase("Stopped by hand.")
        if mode == "off" or (mode == "advise" and run.kind == "plan"):
            return phrase("The field's mode was changed.")
        return self.farm.holds.delay_reason if run.kind == "plan" else None

    def _record_skips(self, old: Advice, new: Advice) -> None:
        still_due = {each.date for each in new.chosen.irrigations}
        for watering in old.chosen.irrigations:
            dropped = watering.date <= new.day and watering.date not in still_due
            if dropped and not self.farm.runs.has(self._run_id(watering.date)):
                self.record_skip(watering, self._skip_reason(watering, new))
        self._wait_reason = None

    def _skip_reason(self, watering: Irrigation, advice: Advice) -> Phrase:
        if self.farm.holds.stopped:
            return STOPPED
        if watering.date < advice.day:
            return self._wait_reason or phrase("The controller was not running.")
        return (
            self.farm.holds.delay_reason
            or self.farm.holds.pause_reason(self.field.id)
            or advice.reason
        )

    def _other_water_mm(self, since: date) -> float:
        """Return the known rain and hand watering, from that day on."""
        advice = self.season.advice
        came = list(self.season.entries("hand_mm").items())
        if advice:
            came += [(day.date, day.rain_mm) for day in advice.days if day.date < advice.day]
            came.append((advice.day, advice.rain_today_mm))
        return sum(depth_mm for day, depth_mm in came if day >= since)

    def _end_run_after_rain(self) -> None:
        if progress := self.planned_run:
            began = progress.run.asked.astimezone(self._zone).date()
            new_mm = self._other_water_mm(began) - progress.run.other_water_mm
            if new_mm >= _RAIN_THAT_ENDS_A_RUN_MM:
                why = phrase(
                    "The rest was left out after {depth:.0f mm} of rain or hand watering.",
                    depth=new_mm,
                )
                self.farm.dispatcher.cancel(self.field.id, why)

    def _run_id(self, day: date) -> str:
        """Name a planned run by its day, so that no clock or planner fault can cause a second."""
        return f"{self.field.id}/{day}"
