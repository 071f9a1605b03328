"""Rules that need no yield model, and that cannot read the judge's soil.

They use FAO-56's values for the crop, not the presets, so that they stay the same when the presets
are fitted again.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.judges.cases import EFFICIENCY, MOST_MM, Schedule, Season
from mirab.config.presets import presets

FAO56 = {
    # Kcb in mid-season and at the end, root depth in m, and depletion fraction.
    "barley": (1.1, 0.15, 1.25, 0.55),
    "cabbage": (0.95, 0.85, 0.65, 0.45),
    "cotton": (1.12, 0.45, 1.35, 0.65),
    "dry_bean": (1.1, 0.25, 0.75, 0.45),
    "groundnut": (1.1, 0.5, 0.75, 0.5),
    "maize": (1.15, 0.15, 1.35, 0.55),
    "potato": (1.1, 0.65, 0.5, 0.35),
    "sorghum": (1.0, 0.35, 1.5, 0.55),
    "soybean": (1.1, 0.3, 0.95, 0.5),
    "spring_wheat": (1.1, 0.15, 1.25, 0.55),
    "sugar_beet": (1.15, 0.5, 0.95, 0.55),
    "sunflower": (1.1, 0.25, 1.15, 0.45),
    "tomato": (1.1, 0.7, 1.1, 0.4),
    "winter_wheat": (1.1, 0.15, 1.65, 0.55),
}
_EVAPORATION_KC = 0.1
_LEAST_MM = 10
_PACED_THRESHOLDS = np.linspace(0.06, 0.5, 12)


@dataclass(frozen=True)
class Bucket:
    """FAO-56's balance of the root zone as one store. Its arrays are by day."""

    kc: np.ndarray
    taw_mm: np.ndarray
    depletion_fraction: float

    @classmethod
    def of(cls, season: Season, root_factor: float = 1, deepest_m: float = math.inf) -> "Bucket":
        case = season.case
        mid, end, root_m, fraction = FAO56[case.crop]
        soil = presets("soil")[case.soil].values
        day, ends = np.arange(case.days), np.cumsum(case.stage_days)
        roots_m = np.interp(day, [0, ends[1]], [0.2, min(root_factor * root_m, deepest_m)])
        taw_mm = 1000 * roots_m * (soil["field_capacity"] - soil["wilting_point"])
        return cls(np.interp(day, ends, [0.15, mid, mid, end]) + _EVAPORATION_KC, taw_mm, fraction)

    def dose_mm(self, day, depletion_mm, threshold, left_mm, most_mm=MOST_MM):
        """Return the gross depth to give if less than the share `threshold` of TAW is left."""
        dose_mm = np.minimum(np.minimum(depletion_mm / EFFICIENCY, most_mm), left_mm)
        is_due = depletion_mm > (1 - threshold) * self.taw_mm[day]
        return dose_mm * (is_due & (dose_mm >= _LEAST_MM))

    def next_mm(self, day, depletion_mm, dose_mm, et0_mm, rain_mm):
        """Return the depletion at the end of a day."""
        taw_mm = self.taw_mm[day]
        depletion_mm = np.maximum(depletion_mm - rain_mm - EFFICIENCY * dose_mm, 0)
        ks = np.minimum((1 - depletion_mm / taw_mm) / (1 - self.depletion_fraction), 1)
        return np.minimum(depletion_mm + ks * self.kc[day] * et0_mm, taw_mm)


def daily_weather(season: Season) -> np.ndarray:
    """Return a row of reference ET and rain for each day."""
    return season.weather(0, season.case.days - 1)[["et0_mm", "rain_mm"]].to_numpy()


def timer(season: Season, quota_mm: float) -> Schedule:
    """Spread the quota evenly over ten dates, until four fifths of the season."""
    days = np.linspace(0.08, 0.8, 10) * season.case.days
    return {round(day): quota_mm / 10 for day in days}


def checkbook(season: Season, quota_mm: float) -> Schedule:
    """Refill the root zone whenever its readily available water is gone, until the quota is."""
    bucket = Bucket.of(season)
    return _follow(season, bucket, quota_mm, lambda *_: 1 - bucket.depletion_fraction)


def paced(season: Season, quota_mm: float) -> Schedule:
    """Use the highest threshold at which the quota would last until four fifths of the season.

    The threshold is chosen anew every five days, by the mean use in the earlier years. The roots
    are 1.6 times as deep as FAO-56's, and grow until the late stage.
    """
    bucket = Bucket.of(season, root_factor=1.6, deepest_m=1.8)
    age = np.arange(season.case.days) / sum(season.case.stage_days[:3])
    bucket = replace(bucket, taw_mm=np.interp(age**0.8, [0, 1], bucket.taw_mm[[0, -1]]))
    years = np.stack([daily_weather(earlier) for earlier in season.earlier], axis=2)

    def threshold(today: int, depletion_mm: float, left_mm: float) -> float:
        used_mm = np.zeros((len(_PACED_THRESHOLDS), years.shape[2]))
        depletions_mm = used_mm + depletion_mm
        for day in range(today, round(0.8 * season.case.days)):
            dose_mm = bucket.dose_mm(day, depletions_mm, _PACED_THRESHOLDS[:, None], math.inf)
            depletions_mm = bucket.next_mm(day, depletions_mm, dose_mm, *years[day])
            used_mm += dose_mm
        return _PACED_THRESHOLDS[used_mm.mean(axis=1) <= left_mm].max(initial=0.06)

    return _follow(season, bucket, quota_mm, threshold)


def _follow(season: Season, bucket: Bucket, left_mm: float, choose_threshold) -> Schedule:
    schedule, depletion_mm = {}, 0.0
    for day, weather in enumerate(daily_weather(season)):
        if day % 5 == 0:
            threshold = choose_threshold(day, depletion_mm, left_mm)
        if dose_mm := float(bucket.dose_mm(day, depletion_mm, threshold, left_mm)):
            schedule[day], left_mm = dose_mm, left_mm - dose_mm
        depletion_mm = bucket.next_mm(day, depletion_mm, dose_mm, *weather)
    return schedule
