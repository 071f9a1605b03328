"""Planning the rest of a season: the front of water against yield, and the plan to follow."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from mirab.optimizers.crop.balance import initial_state
from mirab.optimizers.crop.records import Planting, State, Weather
from mirab.optimizers.crop.rules import day_rules
from mirab.optimizers.crop.schedules import Limits, Plans, Schedule


def plan(
    planting: Planting,
    years: Sequence[Weather],
    limits: Limits,
    *,
    start: State | None = None,
    previous: Mapping[int, float] | None = None,
    front: Sequence[Schedule] | None = None,
    seed: int = 0,
    population: int | None = None,
    generations: int | None = None,
    threads: int | None = None,
) -> Plans:
    """The most yield within the quota; with none, the least water within 1 % of the best yield.

    Each of `years` is one way that the weather may go, and a plan is judged by its mean yield in
    them. `previous` is the plan in force, which is left only for a real gain. A `front` found
    earlier for the same day spares the genetic search, as when only the quota has changed.
    The result does not depend on `threads`.
    """
    from mirab.optimizers.crop.choice import Effort, Search
    from mirab.optimizers.crop.trial import Trial

    if not years:
        raise ValueError("a plan needs at least one year of weather")
    start = start or initial_state(planting)
    rules = day_rules(planting.crop, limits, min(start.day, planting.crop.season_days))
    effort = Effort.usual(len(years), previous is not None, population, generations)
    threads = threads or os.cpu_count() or 1
    with ThreadPoolExecutor(threads) as pool:
        trial = Trial(planting, years, start, rules, pool, threads)
        return Search(trial, limits, effort, seed).plans(previous, front)
