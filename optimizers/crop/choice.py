"""From a trial to plans: search for the front, then choose and polish one plan."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mirab.optimizers.crop.chromosome import encode
from mirab.optimizers.crop.first_plans import even_plans, events_needed
from mirab.optimizers.crop.moves import vary
from mirab.optimizers.crop.polish import Merit, least_water, most_yield, polish
from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.schedules import Limits, Plans, Schedule
from mirab.optimizers.crop.seasons import CONSTRAINTS, LOSS
from mirab.optimizers.crop.trial import Trial
from mirab.optimizers.search import Population, Problem, gnsga2

_NEAR_BEST = 0.01
_REAL_GAIN = 0.001
_MOVED_SHARE = 0.15
_INTEREST = 0.0
_MOST = 0.9


@dataclass(frozen=True)
class Effort:
    population: int
    generations: int

    @classmethod
    def usual(
        cls, years: int, warm: bool, population: int | None, generations: int | None
    ) -> "Effort":
        """The paper's run for one known season; less for each of many, or of a daily replan."""
        usual = (200, 1000) if years == 1 and not warm else (32, 120 if warm else 600)
        return cls(population or usual[0], usual[1] if generations is None else generations)


class Search:
    def __init__(self, trial: Trial, limits: Limits, effort: Effort, seed: int) -> None:
        self._trial, self._effort, self._seed = trial, effort, seed
        pinned_mm = trial.rules.days["pinned_mm"]
        self._quota_mm = (
            None if limits.quota_mm is None else max(limits.quota_mm - pinned_mm.sum(), 0.0)
        )
        self._events = events_needed(trial.tables, trial.rules)
        if limits.max_events is not None:
            left = max(limits.max_events - np.count_nonzero(pinned_mm), 0)
            self._events = min(left, 2 * self._events)

    def plans(
        self, previous: Mapping[int, float] | None, front: Sequence[Schedule] | None
    ) -> Plans:
        known = self._encoded([{}, previous or {}, *(x.irrigation_mm for x in front or ())])
        search_s, chosen = 0.0, known[:1]
        if self._events:
            if front is None:
                found, search_s = self._timed_front(known)
                known = np.concatenate([known, found.genes])
            chosen = self._choose(known, previous is not None).genes
        candidates = self._trial.scored(np.concatenate([chosen, known])).front()
        (schedule,) = self._trial.schedules(chosen)
        yields = self._trial.yields(chosen)[:, 0].tolist()
        rising = _rising(self._trial.schedules(candidates.genes))
        return Plans(schedule, rising, tuple(yields), search_s)

    def problem(self) -> Problem:
        rules, events = self._trial.rules, self._events
        longest_gap = len(rules.days) - 2 - rules.today
        return Problem(
            low=np.zeros(2 * events),
            high=np.repeat([rules.days["most_mm"].max(), longest_gap], events),
            whole=np.repeat([False, True], events),
            evaluate=self._trial.evaluate,
            constraints=len(CONSTRAINTS),
            mutate=lambda genes, stream: vary(genes, rules, _MOVED_SHARE, math.inf, stream),
        )

    def front(self, known: Floats | None = None) -> Population:
        """The genetic search, from any known plans and from plans of even waterings."""
        trial, population = self._trial, self._effort.population
        even = even_plans(trial.tables, trial.rules, self._events, population, self._seed)
        return gnsga2(
            self.problem(),
            population=population,
            generations=self._effort.generations,
            mutation=min(0.1, 0.5 / self._events),
            seed=self._seed,
            starts=even if known is None else np.concatenate([known, even[len(known) :]]),
        ).front()

    def _timed_front(self, known: Floats) -> tuple[Population, float]:
        gnsga2(self.problem(), population=2, generations=1)  # Loads the kernels, off the clock.
        began = time.perf_counter()
        return self.front(known), time.perf_counter() - began

    def _choose(self, known: Floats, warm: bool) -> Population:
        quota_mm = math.inf if self._quota_mm is None else float(self._quota_mm)
        days_left = len(self._trial.tables.growth) - self._trial.rules.today
        merit = most_yield(quota_mm, self._haste_price(known, quota_mm, days_left), days_left)
        best = self._polish(known, merit, quota_mm)
        if self._quota_mm is None:
            enough = _enough(-best.objectives[0, LOSS], warm)
            best = self._polish(np.concatenate([best.genes, known]), least_water(enough), quota_mm)
            merit = least_water(enough * (1 - _REAL_GAIN))
        in_force = self._trial.scored(known[1:2])
        return in_force if warm and merit(in_force)[0] + _REAL_GAIN > merit(best)[0] else best

    def _haste_price(self, known: Floats, quota_mm: float, days_left: int) -> float:
        if len(self._trial.tables.skies) == 1 or not 0 < quota_mm < math.inf:
            return 0.0
        water_mm, loss = self._trial.scored(known).front().objectives.T
        less, more = np.interp([0.75 * quota_mm, 1.25 * quota_mm], water_mm, np.log(-loss))
        return float(more - less) / (0.5 * quota_mm) * min(_INTEREST, _MOST / days_left)

    def _polish(self, genes: Floats, merit: Merit, quota_mm: float) -> Population:
        chains, steps = self._effort.population, self._effort.generations
        return polish(self._trial, genes, merit, quota_mm, chains, steps, self._seed)

    def _encoded(self, plans: Sequence[Mapping[int, float]]) -> Floats:
        return np.array([encode(plan, self._trial.rules, self._events) for plan in plans])


def _enough(best_yield: float, warm: bool) -> float:
    """Within 1 % of the best. A replan counts what is already lost, or each would give up 1 %."""
    near = best_yield * (1 - _NEAR_BEST)
    return max(near, min(1 - _NEAR_BEST, best_yield * (1 - 2 * _REAL_GAIN))) if warm else near


def _rising(schedules: Sequence[Schedule]) -> tuple[Schedule, ...]:
    """Without the plans that use more water only to wilt as well."""
    kept = list(schedules[:1])
    for schedule in schedules:
        if schedule.relative_yield > kept[-1].relative_yield:
            kept.append(schedule)
    return tuple(kept)
