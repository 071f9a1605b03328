"""Trying plans on a field: genes in; water, yield and broken constraints out."""

from collections.abc import Sequence
from concurrent.futures import Executor
from itertools import pairwise

import numpy as np

from mirab.optimizers.crop.models.layouts import LANES, Tables, aligned
from mirab.optimizers.crop.models.states import root_zone
from mirab.optimizers.crop.models.tables import soils_in, tabulate
from mirab.optimizers.crop.records import Floats, Planting, State, Weather
from mirab.optimizers.crop.scheduling.chromosome import decode
from mirab.optimizers.crop.scheduling.rules import Rules
from mirab.optimizers.crop.scheduling.schedules import Schedule
from mirab.optimizers.crop.scheduling.seasons import (
    CONSTRAINTS,
    WILTED_WORTH,
    Bench,
    average,
    run_seasons,
)
from mirab.optimizers.search import Population

_LEAST_DAYS_A_THREAD = 1000
"""Less work than this takes longer to hand over than to do."""


class Evaluator:
    """The rest of a season from one state, in each of some weather years."""

    def __init__(
        self,
        planting: Planting,
        years: Sequence[Weather],
        start: State,
        rules: Rules,
        pool: Executor,
        threads: int,
    ) -> None:
        season = range(start.day, planting.crop.season_days)
        field, growth, skies = tabulate(planting, years, season)
        shortfall_mm = (skies["transpiration_mm"] - skies["rain_mm"]).sum(axis=1)
        # The wetted depth cannot be kept in every weather: it is judged in the most usual.
        self._order = np.argsort(abs(shortfall_mm - np.median(shortfall_mm)), kind="stable")
        self.tables = Tables(field, growth, skies[self._order])
        self.rules = rules
        self.depletion_mm = root_zone(planting, start).depletion_mm
        self._wilted = start.wilted
        self._pool = pool
        self._yields = np.zeros((len(years), 0))
        threads = max(1, min(threads, len(years) * len(season) // _LEAST_DAYS_A_THREAD))
        self._benches = [
            Bench(
                first,
                end,
                soils_in(planting, start),
                np.array([start.potential_mm] * 2, np.float32),
                aligned(season.stop * LANES, np.float32).reshape(-1, LANES),
            )
            for first, end in pairwise(len(years) * n // threads for n in range(threads + 1))
        ]

    def evaluate(self, genes: Floats, objectives: Floats, violations: Floats) -> None:
        if len(genes) > self._yields.shape[1]:
            self._yields = np.zeros((len(self._yields), len(genes)))
        job = genes, objectives, violations, self._yields, self.tables, self.rules
        mine, *others = self._benches
        handed_out = [(self._pool.submit(run_seasons, *job, bench), bench) for bench in others]
        run_seasons(*job, mine)
        for future, bench in handed_out:
            if future.cancel():  # No core was free to take it.
                run_seasons(*job, bench)
            else:
                future.result()
        average(self._yields, objectives)

    def scored(self, genes: Floats) -> Population:
        rows = len(genes)
        plans = Population(genes, np.zeros((rows, 2)), np.zeros((rows, len(CONSTRAINTS))))
        self.evaluate(plans.genes, plans.objectives, plans.violations)
        return plans

    def yields(self, genes: Floats) -> Floats:
        """By year, in the order given, and by row. A crop that wilts, or has, yields nothing."""
        self.scored(genes)
        yields = self._yields[np.argsort(self._order), : len(genes)]
        return np.where((yields <= WILTED_WORTH) | self._wilted, 0.0, yields)

    def schedules(self, genes: Floats) -> list[Schedule]:
        pinned_mm = self.rules.days["pinned_mm"]
        found = []
        for row, relative_yield in enumerate(self.yields(genes).mean(axis=0).tolist()):
            lane = np.zeros((len(pinned_mm), 1), np.float32)
            decode(genes, row, self.rules, lane, 0)
            depths_mm = lane[:, 0].astype(float).round(1) + pinned_mm
            days = np.flatnonzero(depths_mm)
            by_day = dict(zip(days.tolist(), depths_mm[days].tolist(), strict=True))
            found.append(Schedule(by_day, relative_yield))
        return found
