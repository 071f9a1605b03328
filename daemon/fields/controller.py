"""Looks after one field: gathers its facts for the planner, and acts on the advice."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from math import inf

from mirab.config.site.field import FieldConfig
from mirab.daemon.canal.orders.farm import FarmOrders
from mirab.daemon.core.component import Services
from mirab.daemon.dispatch.dispatcher import Dispatcher, Progress
from mirab.daemon.dispatch.holds import STOPPED, HoldController
from mirab.daemon.sensors.monitor import SensorMonitor
from mirab.domain.dates import midnight
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.plan import Advice, Irrigation
from mirab.domain.runs import Run
from mirab.domain.season import FieldFacts
from mirab.storage.ledger import LedgerWriteError
from mirab.storage.runs import RunStore
from mirab.storage.seasons import SeasonStore

_LEAST_RUN_MM = 0.5
_RAIN_THAT_ENDS_A_RUN_MM = 10.0


@dataclass(frozen=True)
class FieldServices:
    """The parts that a field's steward works with."""

    book: RunStore
    dispatcher: Dispatcher
    holds: HoldController
    sensing: SensorMonitor
    orders: FarmOrders
    stewards: list["FieldController"]


class FieldController:
    def __init__(self, field: FieldConfig, services: Services, farm: FieldServices) -> None:
        self.field = field
        self.farm = farm
        self.services = services
        self.diary = SeasonStore(field, services.ledger, farm.book)
        self._zone = services.site.place.timezone
        self._held_by: Phrase | None = None

    @property
    def today(self) -> date:
        return self.services.clock.now().astimezone(self._zone).date()

    @property
    def progress(self) -> Progress | None:
        return self.farm.dispatcher.progress(self.field.id)

    @property
    def follows_plan(self) -> bool:
        advice = self.diary.advice
        return self.diary.choices.mode == "auto" and not (advice and advice.missing)

    def midnight(self, day: date) -> datetime:
        return midnight(day, self._zone)

    def owed_mm(self) -> float:
        progress = self.progress
        return progress.owed_mm if progress and progress.started else 0.0

    def _own_left_mm(self) -> float:
        quota_mm = self.diary.choices.quota_mm
        return inf if quota_mm is None else quota_mm - self.diary.used_mm()

    def left_mm(self) -> float:
        """What the field's quota and its supply's leave for it, whatever a plan says."""
        field = self.field
        supply = self.services.site.supply_of(field)
        if supply is None or supply.quota_m3 is None:
            return self._own_left_mm()
        left_m3 = supply.quota_m3
        for other in self.farm.stewards:
            if other.field.supply == supply.id:
                progress = None if other is self else other.progress
                taken_mm = other.diary.used_mm() + (progress.owed_mm if progress else 0)
                left_m3 -= taken_mm * other.field.m3_per_mm
        return min(self._own_left_mm(), left_m3 / field.m3_per_mm)

    def facts(self) -> FieldFacts:
        diary, field = self.diary, self.field
        if diary.choices.known_from is None and not self.services.alerts.is_active(
            "clock", "unset"
        ):
            with suppress(LedgerWriteError):
                diary.choose(replace(diary.choices, known_from=self.today))
        return replace(
            diary.facts(self.today),
            owed_mm=self.owed_mm(),
            probes=self.farm.sensing.probe_days(field.id, field.planted),
            pinned_mm=self.pinned_mm(),
            turns_mm=self.farm.orders.turns_mm(field.id) if field.outlet else {},
        )

    def pinned_mm(self) -> dict[date, float]:
        """The coming days that are not the planner's to choose."""
        return self.diary.pinned_mm(self.today) | dict.fromkeys(self.barred_days(), 0.0)

    def barred_days(self) -> set[date]:
        """Those within a rain delay, and today once it has had its planned run."""
        today = day = self.today
        barred = set()
        delayed_until = self.farm.holds.delayed_until
        while delayed_until and self.midnight(day + timedelta(days=1)) <= delayed_until:
            barred.add(day)
            day += timedelta(days=1)
        progress = self.progress
        under_way = progress and progress.started and progress.run.kind == "plan"
        if under_way or self.farm.book.has(self._run_id(today)):
            barred.add(today)
        return barred

    def coming(self) -> Sequence[Irrigation]:
        """The waterings ahead: the plan's, with what has been pinned since it was made."""
        planned = self.diary.advice.chosen.irrigations if self.diary.advice else ()
        depths = {each.date: each.depth_mm for each in planned} | self.pinned_mm()
        today = self.today
        return [Irrigation(day, mm) for day, mm in sorted(depths.items()) if mm and day >= today]

    def withdraw_offer(self) -> None:
        """Nothing new starts while the plan is being made again."""
        progress = self.progress
        if progress and not progress.started:
            self._held_by = progress.waiting or self._held_by
        if self.field.valve:
            self.farm.dispatcher.offer(self.field.id, None)

    def enforce(self) -> None:
        """End or shorten the run on the books if a setting no longer allows it."""
        progress = self.progress
        if progress is None or not progress.started:
            return
        if why := self._ban(progress.run):
            self.farm.dispatcher.cancel(self.field.id, why)
        elif progress.run.kind == "plan" and progress.owed_mm > (left_mm := self.left_mm()) + 0.01:
            if left_mm < _LEAST_RUN_MM:
                self.farm.dispatcher.cancel(self.field.id, phrase("The quota is used up."))
            else:
                self.farm.dispatcher.trim(self.field.id, left_mm)

    def take_advice(self, advice: Advice) -> None:
        if self.diary.advice and self.follows_plan and self.field.valve:
            self._record_skips(self.diary.advice, advice)
        self.diary.keep_advice(advice)
        self._end_run_after_rain()
        if self.field.outlet:
            wanted = advice.chosen.irrigations if self.follows_plan else None
            self.farm.orders.order(self.field.id, wanted)

    def offer(self, depth_mm: float, reason: Phrase) -> None:
        """Have today's watering given, within the water left."""
        today = self.today
        depth_mm = min(self.pinned_mm().get(today, depth_mm), self.left_mm() - self.owed_mm())
        in_season = self.field.planted <= today <= self.field.last_day
        if not (self.field.valve and self.follows_plan and in_season and depth_mm >= _LEAST_RUN_MM):
            return
        now = self.services.clock.now()
        run = Run(self._run_id(today), self.field.id, "plan", now, depth_mm, reason)
        run.other_water_mm = self._other_water_mm(today)
        self.farm.dispatcher.offer(self.field.id, run)

    def record_skip(self, watering: Irrigation, why: Phrase) -> None:
        reason = phrase("{depth:.0f mm} was planned.", depth=watering.depth_mm)
        run_id = f"{self._run_id(watering.date)}/skipped"
        outcome = phrase("It was left out. {why}", why=why)
        if not self.farm.book.has(run_id):
            now = self.services.clock.now()
            self.farm.book.keep(
                Run(run_id, self.field.id, "plan", now, watering.depth_mm, reason, outcome=outcome)
            )

    def _ban(self, run: Run) -> Phrase | None:
        mode = self.diary.choices.mode
        if self.farm.holds.stopped:
            return phrase("Stopped by hand.")
        if mode == "off" or (mode == "advise" and run.kind == "plan"):
            return phrase("The field's mode was changed.")
        return self.farm.holds.delay if run.kind == "plan" else None

    def _record_skips(self, old: Advice, new: Advice) -> None:
        still_due = {each.date for each in new.chosen.irrigations}
        for watering in old.chosen.irrigations:
            dropped = watering.date <= new.day and watering.date not in still_due
            if dropped and not self.farm.book.has(self._run_id(watering.date)):
                self.record_skip(watering, self._why_skipped(watering, new))
        self._held_by = None

    def _why_skipped(self, watering: Irrigation, advice: Advice) -> Phrase:
        if self.farm.holds.stopped:
            return STOPPED
        if watering.date < advice.day:
            return self._held_by or phrase("The controller was not running.")
        return self.farm.holds.delay or self.farm.holds.pause(self.field.id) or advice.reason

    def _other_water_mm(self, since: date) -> float:
        """The rain and hand watering that are known of, from that day on."""
        advice = self.diary.advice
        came = list(self.diary.entries("hand_mm").items())
        if advice:
            came += [(day.date, day.rain_mm) for day in advice.days if day.date < advice.day]
            came.append((advice.day, advice.rain_today_mm))
        return sum(depth_mm for day, depth_mm in came if day >= since)

    def _end_run_after_rain(self) -> None:
        progress = self.progress
        if progress and progress.started and progress.run.kind == "plan":
            began = progress.run.asked.astimezone(self._zone).date()
            new_mm = self._other_water_mm(began) - progress.run.other_water_mm
            if new_mm >= _RAIN_THAT_ENDS_A_RUN_MM:
                why = phrase(
                    "The rest was left out after {depth:.0f mm} of rain or hand watering.",
                    depth=new_mm,
                )
                self.farm.dispatcher.cancel(self.field.id, why)

    def _run_id(self, day: date) -> str:
        """A field has one planned run a day at most, whatever the clock or the planner does."""
        return f"{self.field.id}/{day}"
