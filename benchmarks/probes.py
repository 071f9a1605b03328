"""How well the balance, corrected by probes, foretells measured soil water.

Each date of readings after the first is predicted from earlier readings only, by the code that the
controller runs. Depletion is summed over the profile against the trial's listed field capacity.
"""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from statistics import fmean
from typing import get_args

from mirab.config.irrigation_log import read_irrigation_log
from mirab.config.site import Site
from mirab.daemon.advice.facts import FieldFacts, ProbeDay
from mirab.daemon.advice.past import reckon
from mirab.daemon.advice.situation import Situation
from mirab.drivers.weather import WeatherFacts
from mirab.optimizers.crop.probes import content_at
from mirab.optimizers.crop.records import DEFAULT_MODEL, Model

DATA = Path(__file__).parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Trial:
    folder: str
    planted: date
    crop: dict[str, object]
    surface: dict[str, float]
    depth_cm: float
    reading_hour: float
    reference: str = "short"
    capacity_column: str = "field_capacity_m3_m3"

    def rows(self, name: str) -> list[dict[str, str]]:
        """Of the layers above the depth that is compared."""
        with (DATA / self.folder / name).open() as file:
            return [row for row in csv.DictReader(file) if float(row["top_cm"]) < self.depth_cm]


def _crop(days: list[int], kcb: list[float], roots_m: list[float], top_m: float, p: float) -> dict:
    return {
        "stage_days": days, "kcb": kcb, "root_depth_m": roots_m, "height_m": [0.05, top_m],
        "depletion_fraction": p, "jensen": [0.25] * 4,
    }  # fmt: skip


GREELEY = Trial(
    "greeley-maize-2023",
    date(2023, 5, 2),
    # The last reading is 14 days past the trial's last stage, which is drawn out at its own slope.
    _crop([25, 40, 50, 65], [0.15, 0.96, 0.362], [0.3, 1.05], 2.0, 0.5),
    {"evaporation_depth_cm": 6.23, "readily_evaporable_mm": 8},
    depth_cm=105,
    reading_hour=18,
    reference="tall",
)
MARICOPA_2018 = Trial(
    "maricopa-cotton-2018-p06-1",
    date(2018, 4, 18),
    # Likewise, by 9 days.
    _crop([32, 47, 37, 45], [0.15, 1.13, 0.346], [0.18, 1.2], 1.2, 0.65),
    {"evaporation_depth_cm": 5, "readily_evaporable_mm": 4},
    depth_cm=120,
    reading_hour=8,
    capacity_column="field_capacity_unfitted_m3_m3",
)
MARICOPA_2022 = Trial(
    "maricopa-cotton-2022",
    date(2022, 4, 21),
    # Likewise, by 24 days.
    _crop([35, 50, 46, 63], [0.15, 1.225, 0.054], [0.2, 1.5], 1.2, 0.65),
    {"evaporation_depth_cm": 6, "readily_evaporable_mm": 4},
    depth_cm=140,
    reading_hour=8,
)


def situation(trial: Trial, model: Model = DEFAULT_MODEL) -> Situation:
    """The trial as a controller would know it on its last day."""
    layers = [
        {
            "bottom_cm": float(row["bottom_cm"]),
            "field_capacity": float(row[trial.capacity_column]),
            "wilting_point": float(row["wilting_point_m3_m3"]),
            "initial": float(row["initial_m3_m3"]),
        }
        for row in trial.rows("soil_layers.csv")
    ]
    field = {
        "id": "trial", "area_ha": 1, "planted": trial.planted, "model": model, "crop": trial.crop,
        "soil": {"layers": layers, **trial.surface}, "irrigation": {"efficiency": 1},
    }  # fmt: skip
    weather = {"file": DATA / trial.folder / "weather.csv", "reference": trial.reference}
    place = {"id": "trial", "timezone": "UTC"}
    site = Site.model_validate({"site": place, "weather": weather, "field": [field]})
    watered_mm = read_irrigation_log(DATA / trial.folder / "irrigation.csv")
    facts = FieldFacts(trial.planted, watered_mm=watered_mm, probes=tuple(_readings(trial)))
    return Situation(site, site.fields[0], site.fields[0].last_day, facts, WeatherFacts())


def _readings(trial: Trial) -> Iterator[ProbeDay]:
    for row in trial.rows("soil_water.csv"):
        middle_cm = (float(row["top_cm"]) + min(float(row["bottom_cm"]), trial.depth_cm)) / 2
        day, water = date.fromisoformat(row["date"]), float(row["water_m3_m3"])
        yield ProbeDay(f"{middle_cm:g}", day, middle_cm, water, trial.reading_hour, water, water, 1)


@dataclass(frozen=True)
class Errors:
    """Root mean square, in mm."""

    dates: int
    blended_mm: float
    unaided_mm: float
    last_reading_mm: float


def errors(trial: Trial, model: Model = DEFAULT_MODEL) -> Errors:
    whole = situation(trial, model)
    layers = trial.rows("soil_layers.csv")
    thickness_mm = [10 * (float(row["bottom_cm"]) - float(row["top_cm"])) for row in layers]

    def held_mm(contents: Sequence[float]) -> float:
        return sum(mm * content for mm, content in zip(thickness_mm, contents, strict=True))

    readings = whole.facts.probes
    unaided = reckon(replace(whole, facts=replace(whole.facts, probes=())))
    measured_mm, blended_mm, unaided_mm = [], [], []
    for day in sorted({each.date for each in readings}):
        seen = [each for each in readings if each.date == day]
        earlier = replace(whole.facts, probes=tuple(x for x in readings if x.date < day))
        now = replace(whole, today=day + timedelta(trial.reading_hour >= 12), facts=earlier)
        expected, state = reckon(now).expected_m3_m3, unaided.states[now.day]
        measured_mm.append(held_mm([each.water_m3_m3 for each in seen]))
        unaided_mm.append(held_mm([content_at(now.planting, state, x.depth_cm) for x in seen]))
        if expected:
            blended_mm.append(held_mm([expected[each.sensor] for each in seen]))
    return Errors(
        dates=len(blended_mm),
        blended_mm=_rmse(blended_mm, measured_mm[1:]),
        unaided_mm=_rmse(unaided_mm[1:], measured_mm[1:]),
        last_reading_mm=_rmse(measured_mm[:-1], measured_mm[1:]),
    )


def _rmse(predicted: Sequence[float], measured: Sequence[float]) -> float:
    return math.sqrt(fmean((a - b) ** 2 for a, b in zip(predicted, measured, strict=True)))


def main() -> None:
    print("| Trial | Model | Dates | With probes | Without | Last reading repeated |")
    print("|---|---|---|---|---|---|")
    for trial in GREELEY, MARICOPA_2018, MARICOPA_2022:
        for model in get_args(Model):
            rmse = errors(trial, model)
            name = f"{model} (default)" if model == DEFAULT_MODEL else model
            print(
                f"| {trial.folder}, to {trial.depth_cm:g} cm | {name} | {rmse.dates} |"
                f" {rmse.blended_mm:.1f} | {rmse.unaided_mm:.1f} | {rmse.last_reading_mm:.1f} |"
            )


if __name__ == "__main__":
    main()
