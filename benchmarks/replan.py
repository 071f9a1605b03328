"""A day's replan.

One field is planned over all its weather years, with the kernels already compiled. The table also
gives the seasons simulated in a second, beside two other models. Those are written in plain Python,
and report far more about each day.
"""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from statistics import median

import numpy as np
import pyfao56

from benchmarks import harvest
from mirab.optimizers.crop import (
    Crop,
    Layer,
    Limits,
    Planting,
    Soil,
    Weather,
    initial_state,
    plan,
    simulate,
)
from mirab.optimizers.crop.scheduling.evaluator import Evaluator
from mirab.optimizers.crop.scheduling.rules import day_rules
from tests.optimizers.crop.greeley import columns

RECORD = Path(__file__).parents[2] / "shared/data/champion-weather-1982-2018/weather.csv"
MAIZE = Planting(
    Crop((30, 40, 50, 30), (0.15, 1.15, 0.15), (0.2, 1.35), (0.18, 0.18, 0.75, 0.23), (0.05, 2)),
    Soil(tuple(Layer(bottom_cm, 0.25, 0.12) for bottom_cm in (15, 45, 75, 105, 135))),
    efficiency=0.85,
)
LIMITS = Limits(quota_mm=200)


def seasons_from_1_may() -> list[Weather]:
    days = columns(RECORD)
    mays = np.arange("1982-05", "2019-05", 12, "datetime64[M]") - np.datetime64("1982-01-01")
    return [Weather(days["et0_mm"][day:], days["rain_mm"][day:]) for day in mays.astype(int)]


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """By the clock, once warm."""
    work()
    taken = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        taken.append(time.perf_counter() - began)
    return median(taken)


def replans(years: list[Weather]) -> dict[str, str]:
    """On the day after planting, when the most is left to simulate."""
    previous = plan(MAIZE, years, LIMITS).chosen.irrigation_mm

    def replan(fields: int, threads: int | None = None) -> None:
        for number in range(fields):
            field = replace(MAIZE, efficiency=0.85 - number / 100)
            start = simulate(field, years[0], until=1).state
            plan(field, years, LIMITS, start=start, previous=previous, threads=threads)

    one_s, alone_s, ten_s = (seconds(lambda x=x: replan(*x)) for x in [(1,), (1, 1), (10,)])
    first_s = seconds(lambda: plan(MAIZE, years, LIMITS))
    return {
        f"First plan over {len(years)} years": f"{first_s:.3f} s",
        f"Replan on {os.cpu_count()} threads, and on one": f"{one_s:.3f} s, {alone_s:.3f} s",
        "Ten fields, against one": f"{ten_s / one_s:.1f} times",
    }


def our_season_s(field: Planting, years: list[Weather]) -> float:
    """In a population of 200, as the search runs them."""
    rules = day_rules(field.crop, LIMITS, 0)
    with ThreadPoolExecutor() as pool:
        trial = Evaluator(field, years, initial_state(field), rules, pool, threads=1)
    genes = np.tile(np.repeat([30.0, 15.0], 7), (200, 1))
    return seconds(lambda: trial.evaluated(genes)) / len(genes) / len(years)


def pyfao56_season_s(year: Weather) -> float:
    weather = pyfao56.Weather()
    weather.wndht = 2.0
    days = [f"2018-{day}" for day in range(121, 271)]
    weather.wdata = weather.wdata.reindex(days).astype(float)
    weather.wdata["ETref"], weather.wdata["Rain"] = year.reference_mm[:150], year.rain_mm[:150]
    return seconds(pyfao56.Model(days[0], days[-1], pyfao56.Parameters(), weather).run, 3)


def aquacrop_season_s() -> float:
    season = harvest.Season(harvest.CLIMATES["champion"], 2018, 200)
    given = {season.planted + timedelta(15 * event): 30.0 for event in range(1, 8)}
    return seconds(lambda: harvest.grown(season, harvest.on_dates(given)), 3)


def main() -> None:
    years = seasons_from_1_may()
    rows = replans(years)
    models = ("canopy", "fao56", "layered")
    season_s = {f"`{name}`": our_season_s(replace(MAIZE, model=name), years) for name in models}
    season_s |= {"pyfao56": pyfao56_season_s(years[-1]), "AquaCrop": aquacrop_season_s()}
    for name, taken_s in season_s.items():
        rows[f"Seasons a second on one core, {name}"] = f"{1 / taken_s:,.0f}"
    print("| Maize at Champion | Measured |\n|---|---|")
    for name, value in rows.items():
        print(f"| {name} | {value} |")


if __name__ == "__main__":
    main()
