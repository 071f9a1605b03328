"""Fourteen field trials whose treatments differ in irrigation, with their measured yields."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.judges.cases import scaled_stages
from benchmarks.judges.places import DATA
from mirab.optimizers.crop import Crop, Layer, Planting, Soil, Weather, simulate

_FOLDER = DATA / "yield-trials"


@dataclass(frozen=True)
class Treatment:
    stage_days: tuple[int, ...]
    soil: Soil
    efficiency: float
    wetted_fraction: float
    weather: Weather
    irrigation_mm: dict[int, float]
    measured: float

    def predicted(self, crop: Crop) -> float:
        planting = Planting(
            replace(crop, stage_days=self.stage_days),
            self.soil,
            efficiency=self.efficiency,
            wetted_fraction=self.wetted_fraction,
        )
        return simulate(planting, self.weather, self.irrigation_mm).relative_yield


@dataclass(frozen=True)
class YieldTrial:
    name: str
    crop: str
    treatments: tuple[Treatment, ...]
    """The wettest comes first."""

    def errors(self, crop: Crop) -> tuple[np.ndarray, float]:
        """Return the errors of the yields relative to the wettest, and the wettest's own yield."""
        ours, theirs = np.array([(x.predicted(crop), x.measured) for x in self.treatments]).T
        return ours[1:] / ours[0] - theirs[1:] / theirs[0], ours[0]


@cache
def yield_trials() -> list[YieldTrial]:
    trials = []
    for (name, crop), rows in _table("treatments").groupby(["trial", "crop"]):
        treatments = [_treatment(row) for row in rows.itertuples()]
        treatments.sort(key=lambda each: -sum(each.irrigation_mm.values()))
        trials.append(YieldTrial(name, crop, tuple(treatments)))
    return trials


@cache
def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(_FOLDER / f"{name}.csv")


def _treatment(row) -> Treatment:
    own = "trial == @row.trial and treatment == @row.treatment"
    layers = _table("soil_layers").query(own).iloc[:, 2:].itertuples(index=False)
    waterings = _table("irrigation").query(own)
    days = (pd.to_datetime(waterings["date"]) - pd.Timestamp(row.planted)).dt.days
    weather = _table(f"weather/{row.trial}").set_index("date")[row.planted :]
    return Treatment(
        tuple(scaled_stages(row.crop, row.season_days)),
        Soil(
            tuple(Layer(*layer) for layer in layers),
            readily_evaporable_mm=8,
            curve_number=None if np.isnan(row.curve_number) else row.curve_number,
        ),
        row.efficiency,
        row.wetted_fraction,
        Weather(weather["et0_mm"].to_numpy(), weather["rain_mm"].to_numpy()),
        waterings["depth_mm"].groupby(days).sum().to_dict(),
        row.measured_yield,
    )
