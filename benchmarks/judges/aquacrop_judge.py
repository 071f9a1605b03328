"""Grow a season in AquaCrop-OSPy. The soil starts at field capacity."""

import math
from collections.abc import Callable, Sequence
from datetime import timedelta

import aquacrop
import numpy as np
import pandas as pd

from benchmarks.judges.cases import EFFICIENCY, MOST_MM, Schedule, Season
from benchmarks.judges.places import SOILS

THRESHOLDS_PCT = (15, 25, 35, 50, 65)
_SPAN_DAYS = 260
_BY_THRESHOLD, _ON_DATES, _DAILY_DEPTH = 1, 3, 5

WaterContent = Callable[[float], float]
"""The soil's water content in m³/m³, at a depth in cm."""


def grow(season: Season, schedules: Sequence[Schedule]) -> list[float]:
    """Return the dry yield of each schedule, in t/ha."""
    return [_yield(_run(season, _on_dates(season, schedule))) for schedule in schedules]


def threshold_rules(season: Season, quota_mm: float) -> dict[int, Schedule]:
    """Return what AquaCrop's own rule gives, for each threshold.

    The rule refills the root zone when the water left in it falls below the threshold.
    """
    schedules = {}
    for pct in THRESHOLDS_PCT:
        limits = {"MaxIrr": MOST_MM, "MaxIrrSeason": min(quota_mm, 1e5)}
        model = _run(season, _management(_BY_THRESHOLD, SMT=[pct] * 4, **limits))
        depths_mm = model.get_water_flux()["IrrDay"]
        schedules[pct] = depths_mm[depths_mm > 0].to_dict()
    return schedules


def follow(season: Season, decide: Callable[[int, WaterContent], float]) -> Schedule:
    """Return the schedule of a controller that reads the soil each morning and gives a depth."""
    model = _model(season, _management(_DAILY_DEPTH, depth=0, MaxIrr=math.inf))
    model._initialize()
    middles_cm = 100 * model._param_struct.Soil.profile["zMid"].to_numpy()
    schedule = {}
    for day in range(season.case.days):
        depth_mm = decide(day, lambda cm: float(np.interp(cm, middles_cm, model._init_cond.th)))
        if depth_mm:
            schedule[day] = depth_mm
        model._param_struct.IrrMngt.depth = depth_mm
        model.run_model(initialize_model=False)
        if model._clock_struct.model_is_finished:
            break
    return schedule


def _management(method: int, **settings: object) -> aquacrop.IrrigationManagement:
    return aquacrop.IrrigationManagement(method, AppEff=100 * EFFICIENCY, **settings)


def _on_dates(season: Season, schedule: Schedule) -> aquacrop.IrrigationManagement:
    dates = pd.to_datetime([season.planted + timedelta(day) for day in schedule])
    table = pd.DataFrame({"Date": dates, "Depth": list(schedule.values())})
    return _management(_ON_DATES, Schedule=table, MaxIrr=math.inf)


def _model(season: Season, management: aquacrop.IrrigationManagement) -> aquacrop.AquaCropModel:
    weather = season.weather(0, _SPAN_DAYS).reset_index()
    weather = weather[["tmin_c", "tmax_c", "rain_mm", "et0_mm", "date"]]
    weather.columns = ["MinTemp", "MaxTemp", "Precipitation", "ReferenceET", "Date"]
    return aquacrop.AquaCropModel(
        f"{season.planted:%Y/%m/%d}",
        f"{weather['Date'].iloc[-1]:%Y/%m/%d}",
        weather,
        aquacrop.Soil(SOILS[season.case.soil]),
        aquacrop.Crop(season.case.variety, planting_date=f"{season.planted:%m/%d}"),
        aquacrop.InitialWaterContent(value=["FC"]),
        irrigation_management=management,
    )


def _run(season: Season, management: aquacrop.IrrigationManagement) -> aquacrop.AquaCropModel:
    model = _model(season, management)
    model.run_model(till_termination=True)
    return model


def _yield(model: aquacrop.AquaCropModel) -> float:
    return float(model.get_simulation_results()["Dry yield (tonne/ha)"].iloc[0])
