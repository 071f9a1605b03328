"""Random but sensible schedules, with the yields that the judges give them.

They are grown at the places of the tuning cases, in years that are not judged, on several soils.
"""

import zlib
from dataclasses import dataclass, replace

import numba
import numpy as np

from benchmarks.judges import JUDGES
from benchmarks.judges.cached import cached
from benchmarks.judges.cases import CASES, EFFICIENCY, Schedule, Season
from benchmarks.judges.places import PLACES, SOILS, water_contents
from benchmarks.judges.rules import Bucket, daily_weather
from mirab.optimizers.crop import Crop, Layer, Planting, Soil, Weather, initial_state
from mirab.optimizers.crop.models import tables
from mirab.optimizers.crop.models.step import relative_yield, step
from mirab.optimizers.crop.models.variation import varied

_PACED_PER_QUOTA = 12
_FIXED_THRESHOLDS = (0.2, 0.35, 0.5, 0.65)
PER_QUOTA = _PACED_PER_QUOTA + len(_FIXED_THRESHOLDS)
_QUOTA_SHARES = (0.3, 0.55, 0.8, 1.2)
"""Of the water that the checkbook rule would use in that season."""
_LEVELS = np.linspace(-0.2, 0.9, 56)


@dataclass(frozen=True)
class Sample:
    """One season's schedules, with their judge's yields as shares of the best."""

    judge: str
    stage_days: tuple[int, ...]
    soil: Soil
    weather: Weather
    net_mm: np.ndarray
    """By day and schedule."""
    judged: np.ndarray

    def predicted(self, crop: Crop) -> np.ndarray:
        stated = Planting(replace(crop, stage_days=self.stage_days), self.soil)
        planting = varied(stated, crop.variation)
        table = tables.tabulate(planting, [self.weather], range(len(self.net_mm)))
        soils = tables.soil_batch(planting, initial_state(planting))
        return _grow(soils[0], table, self.net_mm)


@numba.njit
def _grow(soils, table, net_mm):
    field, potential_mm, plans = table.field[0], np.zeros(4, np.float32), net_mm.shape[1]
    for day, growth in enumerate(table.growth):
        soils.irrigation_mm[:plans] = net_mm[day]
        potential_mm[growth.stage] += step(soils, plans, field, growth, table.forcing[0, day])
    return np.array([relative_yield(soils, plan, field, potential_mm) for plan in range(plans)])


def sample(season: Season) -> Sample:
    schedules = sample_schedules(season)
    net_mm = np.zeros((season.case.days, len(schedules)), np.float32)
    for column, schedule in enumerate(schedules):
        net_mm[list(schedule), column] = EFFICIENCY * np.array(list(schedule.values()))
    wilting, full = water_contents(season.case.soil)
    yields = np.array(_judged(season, schedules))
    return Sample(
        season.case.judge,
        tuple(season.case.stage_days),
        Soil((Layer(100, full, wilting),), readily_evaporable_mm=8, goes_deeper=True),
        Weather(*daily_weather(season).T),
        net_mm,
        yields / max(yields.max(), 1e-9),
    )


@cached
def _judged(season: Season, schedules: list[Schedule]) -> list[float]:
    return JUDGES[season.case.judge].grow(season, schedules)


def fitting_seasons(crop: str) -> list[Season]:
    cases = [case for case in CASES if case.crop == crop and case.use != "set aside"]
    soils = list(SOILS)
    return [
        Season(replace(case, soil=soils[year % len(soils)] if year % 2 else case.soil), year)
        for case in cases
        for year in PLACES[case.place].fitting_years
    ]


def sample_schedules(season: Season) -> list[Schedule]:
    """Return groups of `PER_QUOTA` schedules with the same water, and last no water at all."""
    rng = np.random.default_rng(zlib.crc32(f"{season.case.crop}{season.planted}".encode()))
    bucket, weather = Bucket.of(season, 1.4), daily_weather(season)
    need_mm = _doses_mm(bucket, weather, np.full((len(weather), 1), 0.5), np.inf, 50).sum()
    schedules = []
    for quota_mm in np.multiply(_QUOTA_SHARES, max(need_mm, 150)):
        schedules += [_paced(season, weather, quota_mm, rng) for _ in range(_PACED_PER_QUOTA)]
        thresholds = np.tile(_FIXED_THRESHOLDS, (len(weather), 1))
        schedules += map(_schedule, _doses_mm(bucket, weather, thresholds, quota_mm, 50).T)
    return [*schedules, {}]


def _paced(
    season: Season, weather: np.ndarray, quota_mm: float, rng: np.random.Generator
) -> Schedule:
    """Return what a threshold rule gives, whose threshold wanders and which uses the quota."""
    bucket, age = Bucket.of(season, rng.uniform(1, 2.2), 2.2), np.linspace(0, 1, len(weather))
    shape = np.interp(age, np.linspace(0, 1, 6), rng.normal(0, rng.uniform(0.03, 0.2), 6))
    shape[(age > rng.uniform(0.7, 0.97)) | (age < rng.uniform(-0.2, 0.25))] = -1
    most_mm = rng.choice([50, 50, 50, 40, 25])
    thresholds = np.minimum(shape[:, None] + _LEVELS, 0.8)
    wanted_mm = _doses_mm(bucket, weather, thresholds, np.inf, most_mm).sum(axis=0)
    level = min(np.searchsorted(np.maximum.accumulate(wanted_mm), quota_mm), len(_LEVELS) - 1)
    return _schedule(_doses_mm(bucket, weather, thresholds[:, [level]], quota_mm, most_mm)[:, 0])


def _schedule(doses_mm: np.ndarray) -> Schedule:
    return {int(day): round(float(doses_mm[day]), 1) for day in np.flatnonzero(doses_mm)}


def _doses_mm(
    bucket: Bucket, weather: np.ndarray, thresholds: np.ndarray, left_mm: float, most_mm: float
) -> np.ndarray:
    doses_mm, depletion_mm = np.zeros_like(thresholds), np.zeros(thresholds.shape[1])
    for day, threshold in enumerate(thresholds):
        doses_mm[day] = bucket.dose_mm(day, depletion_mm, threshold, left_mm, most_mm)
        depletion_mm = bucket.next_mm(day, depletion_mm, doses_mm[day], *weather[day])
        left_mm = left_mm - doses_mm[day]
    return doses_mm
