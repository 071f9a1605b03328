"""Keeps every field's plan up to date, and keeps the crop watered when the planner fails."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from math import inf

from mirab.config.site import Site
from mirab.daemon.core.component import Component, Services
from mirab.daemon.core.workers import LONGEST_JOB_S
from mirab.daemon.fields.controller import FieldController
from mirab.domain.alert import InputWarning
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.plan import Advice
from mirab.domain.season import FieldFacts
from mirab.planning.field.fallback import depletion_rule
from mirab.planning.weather.facts import WeatherFacts
from mirab.storage.ledger import LedgerWriteError

Planner = Callable[[Site, date, Mapping[str, FieldFacts], WeatherFacts], dict[str, Advice]]

_LATE_S = LONGEST_JOB_S + 60
_RETRY_S = 30 * 60.0
_PLAN_KEEPS_DAYS = 3
_MOST_PASSED_OVER = 3


class Replanner(Component):
    def __init__(
        self,
        services: Services,
        stewards: Sequence[FieldController],
        planner: Planner,
        weather: Callable[[], WeatherFacts],
    ) -> None:
        self._services = services
        self._stewards = stewards
        self._planner = planner
        self._weather = weather
        self._day: date | None = None
        self._wanted = self._unchecked = True
        self.answers = self._passed_over = 0
        self._asked_s: float | None = None
        self._retry_s = inf

    @property
    def is_due(self) -> bool:
        return bool(self._stewards) and self._wanted and self._asked_s is None

    def refresh(self) -> None:
        """Plan again after a run, which leaves the other fields' offers as good as they were."""
        self._wanted = True

    def replan(self) -> None:
        """Plan again after a change that may forbid what is offered, or even what is running."""
        self._wanted = self._unchecked = True
        for steward in self._stewards:
            steward.withdraw_offer()

    def tick(self) -> float:
        if not self._stewards:
            return inf
        clock, today = self._services.clock, self._stewards[0].today
        now_s = clock.steady_s()
        if today != self._day or now_s >= self._retry_s:
            self._day, self._retry_s = today, inf
            self.replan()
        if self._asked_s is not None and now_s >= self._asked_s + _LATE_S:
            self._failed("it did not answer in time")
        if self._unchecked:
            self._unchecked = False
            for steward in self._stewards:
                steward.enforce()
        if self.is_due:
            self._ask(today, now_s)
        tomorrow = self._stewards[0].midnight(date.fromordinal(today.toordinal() + 1))
        late_s = inf if self._asked_s is None else self._asked_s + _LATE_S
        return min(
            tomorrow.timestamp() - clock.now().timestamp(), min(late_s, self._retry_s) - now_s
        )

    def _ask(self, today: date, now_s: float) -> None:
        self._wanted, self._asked_s = False, now_s
        facts = {steward.field.id: steward.facts() for steward in self._stewards}
        job = partial(self._planner, self._services.site, today, facts, self._weather())
        self._services.solver.submit("fields", job, partial(self._answered, now_s), self._failed)

    def _answered(self, asked_s: float, advice: Mapping[str, Advice]) -> None:
        if asked_s != self._asked_s:
            # It was given up for late, and the fallback may have watered since.
            self.replan()
            return
        self._asked_s, self._retry_s = None, inf
        self.answers += 1
        for steward in self._stewards:
            if steward.field.id in advice:
                steward.take_advice(advice[steward.field.id])
        self._voice_doubts()
        if all(steward.field.id in advice for steward in self._stewards):
            self._services.alerts.clear("planner", self._services.site.place.id)
        else:
            self._warn("it could not plan every field")
        # An answer that is already out of date is passed over, but changes that come faster
        # than the solver works must not keep the water off for good.
        self._passed_over = self._passed_over + 1 if self._wanted else 0
        if self._passed_over % _MOST_PASSED_OVER == 0:
            self._offer(advice)

    def _failed(self, why: str) -> None:
        self._asked_s = None
        self._warn(why)
        self._offer({})
        self._wanted = False

    def _warn(self, why: str) -> None:
        self._retry_s = self._services.clock.steady_s() + _RETRY_S
        message = phrase(
            "No new plan could be made ({why}). The last plan is kept for {days} days, and then"
            " fields are watered when their soil runs dry.",
            why=why,
            days=_PLAN_KEEPS_DAYS,
        )
        self._services.alerts.raise_alert("planner", self._services.site.place.id, message)

    def _offer(self, fresh: Mapping[str, Advice]) -> None:
        for steward in self._stewards:
            steward.withdraw_offer()
        for steward in self._stewards:
            advice = steward.diary.advice
            if advice and (steward.field.id in fresh or _still_holds(advice, steward)):
                depths = {each.date: each.depth_mm for each in advice.chosen.irrigations}
                depth_mm, why = depths.get(steward.today, 0.0), advice.reason
            else:
                depth_mm, why = self._by_rule(steward)
            steward.offer(depth_mm, why)

    def _by_rule(self, steward: FieldController) -> tuple[float, Phrase]:
        return depletion_rule(
            self._services.site, steward.field, steward.today, steward.facts(), self._weather(),
            steward.diary.advice,
        )  # fmt: skip

    def _voice_doubts(self) -> None:
        doubts: list[InputWarning] = []
        for steward in self._stewards:
            if advice := steward.diary.advice:
                doubts += advice.doubts
                if advice.missing:
                    doubts.append(InputWarning("past_unknown", steward.field.id, advice.missing))
        alerts, ledger = self._services.alerts, self._services.ledger
        keys = sorted({(doubt.kind, doubt.subject) for doubt in doubts})
        voiced = ledger.load_value("doubts", list[tuple[str, str]]) or []
        for key in set(voiced) - set(keys):
            alerts.clear(*key)
        for doubt in doubts:
            alerts.raise_alert(doubt.kind, doubt.subject, doubt.message)
        if keys != voiced:
            with suppress(LedgerWriteError):
                ledger.save_value("doubts", keys)


def _still_holds(advice: Advice, steward: FieldController) -> bool:
    """It is recent, and the field has had no water that it did not count on."""
    today = steward.today
    to_come_mm = sum(each.depth_mm for each in advice.chosen.irrigations if each.date >= today)
    expected_mm = advice.chosen.water_mm - to_come_mm
    recent = 0 <= (today - advice.day).days <= _PLAN_KEEPS_DAYS
    return recent and steward.diary.used_mm() + steward.owed_mm() <= expected_mm + 1
