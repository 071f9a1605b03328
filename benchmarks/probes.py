"""Probes against measured soil water.

The figures are the root mean square error of the soil profile's depletion, in mm, in three USDA
trials. With probes, the controller's own code predicts each date of readings after the first, from
earlier readings only. The prediction is what it expects the probes to read, including the offsets
that it has learnt. The columns without probes cover all dates. The Maricopa soils have the values
that were listed before any fitting. The Kalman filter has one set of constants, which was chosen on
these same trials, so expect a larger error elsewhere.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from statistics import fmean
from typing import get_args

from benchmarks import trials
from benchmarks.trials import Trial
from mirab.optimizers.crop.estimation.kalman import content_at
from mirab.optimizers.crop.records import DEFAULT_MODEL, Model
from mirab.planning.field.context import FieldContext
from mirab.planning.field.state_estimate import estimate_state

Depletions = Mapping[date, float]
"""In mm, by the date of the readings."""


def measured(trial: Trial) -> Depletions:
    readings = trials.situation(trial).facts.probes
    return {
        day: _depletion_mm(trial, (each.water_m3_m3 for each in readings if each.date == day))
        for day in sorted({each.date for each in readings})
    }


def last_reading(trial: Trial) -> Depletions:
    truth = measured(trial)
    return dict(zip(list(truth)[1:], truth.values(), strict=False))


def with_probes(trial: Trial, model: Model = DEFAULT_MODEL) -> Depletions:
    whole = trials.situation(trial, model)
    predicted = {}
    for day in list(measured(trial))[1:]:
        now = _knowing(whole, readings_before=day, today=_morning_of(trial, day))
        predicted[day] = _depletion_mm(trial, estimate_state(now).expected_m3_m3.values())
    return predicted


def without_probes(trial: Trial, model: Model) -> Depletions:
    whole = trials.situation(trial, model)
    depths_cm = sorted({each.depth_cm for each in whole.facts.probes})
    states = estimate_state(_knowing(whole, readings_before=date.min, today=whole.today)).states
    predicted = {}
    for day in measured(trial):
        state = states[whole.day_of(_morning_of(trial, day))]
        contents = (content_at(whole.planting, state, cm) for cm in depths_cm)
        predicted[day] = _depletion_mm(trial, contents)
    return predicted


def pyfao56(trial: Trial) -> Depletions:
    evenings = trials.pyfao56_depletions_mm(trial)
    eves = {day: _morning_of(trial, day) - timedelta(1) for day in measured(trial)}
    return {day: evenings[eve] for day, eve in eves.items() if eve >= trial.planted}


def rmse_mm(trial: Trial, predicted: Depletions) -> float:
    truth = measured(trial)
    return math.sqrt(fmean((mm - truth[day]) ** 2 for day, mm in predicted.items()))


def _morning_of(trial: Trial, day: date) -> date:
    """The day at whose start the soil is as it was read."""
    return day + timedelta(trial.reading_hour >= 12)


def _knowing(whole: FieldContext, readings_before: date, today: date) -> FieldContext:
    earlier = tuple(each for each in whole.facts.probes if each.date < readings_before)
    return replace(whole, today=today, facts=replace(whole.facts, probes=earlier))


def _depletion_mm(trial: Trial, contents: Iterable[float]) -> float:
    top_cm = depletion_mm = 0.0
    for layer, content in zip(trial.layers, contents, strict=True):
        depletion_mm += 10 * (layer["bottom_cm"] - top_cm) * (layer["field_capacity"] - content)
        top_cm = layer["bottom_cm"]
    return depletion_mm


def main() -> None:
    print("| Trial | Model | With probes | Without | pyfao56, without | Last reading repeated |")
    print("|---|---|--:|--:|--:|--:|")
    for trial in trials.GREELEY, trials.MARICOPA_2018, trials.MARICOPA_2022:
        baselines = pyfao56(trial), last_reading(trial)
        for model in sorted(get_args(Model), key=lambda model: model != DEFAULT_MODEL):
            rivals = with_probes(trial, model), without_probes(trial, model), *baselines
            scores = " | ".join(f"{rmse_mm(trial, each):.2f}" for each in rivals)
            name = f"**{model}** (default)" if model == DEFAULT_MODEL else model
            print(f"| {trial.folder}, to {trial.depth_cm:g} cm | {name} | {scores} |")


if __name__ == "__main__":
    main()
