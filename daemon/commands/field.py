"""What a farmer can set on one field."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from math import inf
from typing import get_args

from mirab.daemon.commands import parsing
from mirab.daemon.core.component import Component, RefusalError, Setter, SettingPath
from mirab.daemon.dispatch.holds import STOPPED
from mirab.daemon.fields.controller import FieldController
from mirab.domain.dates import short_date
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.plan import Irrigation
from mirab.domain.season import Mode
from mirab.storage.seasons import EntryKind

_MOST_SEASON_MM = 10_000
_MOST_DAY_MM = 1000
_USUAL_RUN_MIN = 30.0
_SKIP_DAYS = 3
"""A skipped watering bars so many days, or the planner would only put it off until tomorrow."""
_DOUBLE_TAP_S = 60


class FieldCommands(Component):
    def __init__(self, steward: FieldController, replan: Callable[[], None]) -> None:
        self._steward = steward
        self._field = steward.field
        self._diary = steward.diary
        self._dispatcher = steward.farm.dispatcher
        self._replan = replan
        self._skipped_s = -inf

    def setters(self) -> Mapping[SettingPath, Setter]:
        setters: dict[str, Setter] = {
            "run_min": self._run_min,
            "valve": self._valve,
            "stop": self._stop,
            "mode": self._mode,
            "quota_mm": self._quota,
            "skip": self._skip,
            "next_date": self._move,
            "next_depth_mm": self._resize,
            "used_mm": self._used,
            "rain_mm": partial(self._enter, "rain_mm"),
            "hand_mm": partial(self._enter, "hand_mm"),
            "depletion_mm": partial(self._enter, "depletion_mm"),
        }
        return {
            ("field", self._field.id, name): partial(self._obey, setter)
            for name, setter in setters.items()
        }

    def _obey(self, setter: Setter, text: str) -> Phrase:
        before = self._circumstances()
        answer = setter(text)
        if self._circumstances() != before:
            self._replan()
        return answer

    def _circumstances(self) -> object:
        progress = self._steward.progress
        facts = self._diary.facts(self._steward.today)
        return self._diary.choices, facts, progress and (progress.run.id, progress.run.outcome)

    def _run_min(self, text: str) -> Phrase:
        minutes = parsing.number(text, most=self._steward.services.site.limits.run_min)
        return self._run(minutes) if minutes else self._stop(text)

    def _valve(self, text: str) -> Phrase:
        """A switch on a dashboard says nothing of how long, and still gets a deadline."""
        opening = parsing.switch(text)
        if opening is None:
            opening = parsing.one_of(text, ("open", "close")) == "open"
        limit_min = self._steward.services.site.limits.run_min
        return self._run(min(_USUAL_RUN_MIN, limit_min)) if opening else self._stop(text)

    def _run(self, minutes: float) -> Phrase:
        steward, field = self._steward, self._field
        depth_mm = field.mm_in(60 * minutes)
        self._check_run(depth_mm)
        now = steward.progress
        if now and now.run.minutes == minutes and not (now.run.outcome or now.failing):
            return phrase("That run of {minutes:g min} is already under way.", minutes=minutes)
        over_mm = depth_mm - steward.left_mm()
        self._dispatcher.run_manually(field.id, minutes)
        answer = phrase(
            "Watering {field} for {minutes:g min} ({depth:.1f mm}) as soon as its supply is free.",
            field=field.id, minutes=minutes, depth=depth_mm,
        )  # fmt: skip
        if over_mm > 0:
            return phrase(
                "{answer} Warning: that goes {over:.1f mm} past the quota.",
                answer=answer, over=over_mm,
            )  # fmt: skip
        return answer

    def _check_run(self, depth_mm: float) -> None:
        steward, name = self._steward, self._field.id
        limit_mm = steward.services.site.limits.daily_mm
        if self._field.valve is None:
            raise RefusalError(phrase("{field} has no valve in the site file.", field=name))
        if self._diary.choices.mode == "off":
            raise RefusalError(
                phrase("{field} is off. Set its mode to advise or auto.", field=name)
            )
        if steward.farm.holds.stopped:
            raise RefusalError(STOPPED)
        if depth_mm + self._diary.watered_mm().get(steward.today, 0) > limit_mm:
            raise RefusalError(
                phrase("That would pass the limit of {limit:g mm} in a day.", limit=limit_mm)
            )

    def _stop(self, _: str) -> Phrase:
        holds, name = self._steward.farm.holds, self._field.id
        if self._field.outlet:
            raise RefusalError(
                phrase("Only the canal's keeper can shut {field}'s outlet.", field=name)
            )
        self._dispatcher.cancel(name, phrase("Stopped by hand."))
        if self._steward.follows_plan:
            holds.start_pause(name)
        return holds.pause(name) or phrase("{field} is stopped.", field=name)

    def _mode(self, text: str) -> Phrase:
        switched = parsing.switch(text)
        mode: Mode
        if switched is None:
            mode = parsing.one_of(text, get_args(Mode))
        else:
            mode = "auto" if switched else "off"
        self._diary.choose(replace(self._diary.choices, mode=mode))
        return {
            "auto": phrase("{field} now follows its plan.", field=self._field.id),
            "advise": phrase("{field} now waters only when you say.", field=self._field.id),
            "off": phrase("{field} is off.", field=self._field.id),
        }[mode]

    def _quota(self, text: str) -> Phrase:
        none = parsing.word(text) in ("none", "null")
        quota_mm = None if none else parsing.number(text, most=_MOST_SEASON_MM)
        self._diary.choose(replace(self._diary.choices, quota_mm=quota_mm))
        if quota_mm is None:
            return phrase("{field} has no quota now.", field=self._field.id)
        return phrase(
            "{field}'s quota is {quota:g mm}, of which {used:.0f mm} is used.",
            field=self._field.id, quota=quota_mm, used=self._diary.used_mm(),
        )  # fmt: skip

    def _used(self, text: str) -> Phrase:
        stated_mm = parsing.number(text, most=_MOST_SEASON_MM)
        before_mm = max(stated_mm - self._diary.booked_mm(), 0)
        self._diary.choose(replace(self._diary.choices, used_before_mm=before_mm))
        return phrase("{used:.0f mm} is used so far this season.", used=self._diary.used_mm())

    def _enter(self, quantity: EntryKind, text: str) -> Phrase:
        today = self._steward.today
        depth_mm, day = parsing.dated_number(text, today, most=_MOST_DAY_MM)
        _check_within(day, self._field.planted, today)
        self._diary.enter(quantity, day, depth_mm)
        depth, when = depth_mm, short_date(day)
        return {
            "rain_mm": phrase("Noted: {depth:g mm} of rain on {day}.", depth=depth, day=when),
            "hand_mm": phrase("Noted: {depth:g mm} by hand on {day}.", depth=depth, day=when),
            "depletion_mm": phrase(
                "Noted: the soil lacked {depth:g mm} on {day}.", depth=depth, day=when
            ),
        }[quantity]

    def _skip(self, text: str) -> Phrase:
        parsing.require_press(text)
        now_s = self._steward.services.clock.steady_s()
        if now_s < self._skipped_s + _DOUBLE_TAP_S:
            return phrase("A watering was skipped just now. Wait a minute to skip another.")
        if self._is_paused():
            self._pin_none_until(self._steward.today + timedelta(days=1))
            self._dispatcher.cancel(self._field.id, phrase("Skipped by hand."))
            self._skipped_s = now_s
            return phrase("The rest of the watering under way is skipped.")
        skipped, *later = self._coming()
        free = min([skipped.date + timedelta(_SKIP_DAYS), *(each.date for each in later)])
        self._pin_none_until(free - timedelta(days=1))
        self._skipped_s = now_s
        self._steward.record_skip(skipped, phrase("Skipped by hand."))
        return phrase("Skipped. There is no watering before {day}.", day=short_date(free))

    def _move(self, text: str) -> Phrase:
        today = self._steward.today
        day = parsing.day(text, today)
        _check_within(day, max(today, self._field.planted), self._field.last_day)
        return self._pin_next(Irrigation(day, self._coming()[0].depth_mm))

    def _resize(self, text: str) -> Phrase:
        depth_mm = parsing.number(text, most=self._steward.services.site.limits.daily_mm)
        if depth_mm == 0:
            return self._skip(text)
        return self._pin_next(Irrigation(self._coming()[0].date, depth_mm))

    def _is_paused(self) -> bool:
        """A planned run has begun and waits, so dashboards show its rest as the next watering."""
        now = self._steward.progress
        return bool(now and now.started and now.run.kind == "plan" and now.waiting)

    def _coming(self) -> list[Irrigation]:
        if self._is_paused():
            raise RefusalError(phrase("A watering is under way. Let it end, or skip its rest."))
        if coming := list(self._steward.coming()):
            return coming
        raise RefusalError(phrase("No watering is planned for {field}.", field=self._field.id))

    def _pin_next(self, watering: Irrigation) -> Phrase:
        steward = self._steward
        left_mm = steward.left_mm() - steward.owed_mm()
        if watering.depth_mm > left_mm + 0.05:
            raise RefusalError(
                phrase("Only {left:.0f mm} of the quota is left.", left=max(left_mm, 0))
            )
        if watering.date in steward.barred_days():
            raise RefusalError(
                phrase(
                    "{day} is within a rain delay, or has had its planned watering.",
                    day=short_date(watering.date),
                )
            )
        self._pin_none_until(watering.date, watering.depth_mm)
        return phrase(
            "The next watering is {depth:.0f mm} on {day}.",
            depth=watering.depth_mm, day=short_date(watering.date),
        )  # fmt: skip

    def _pin_none_until(self, last: date, last_mm: float = 0.0) -> None:
        today = self._steward.today
        pins = {today + timedelta(days): 0.0 for days in range((last - today).days)}
        self._diary.choose(replace(self._diary.choices, pinned_mm=pins | {last: last_mm}))


def _check_within(day: date, first: date, last: date) -> None:
    if not first <= day <= last:
        raise RefusalError(
            phrase("Give a day from {first} to {last}.", first=str(first), last=str(last))
        )
