"""A day's replan.

One field is planned over all its weather years, with the kernels already compiled. The table also
gives the seasons simulated in a second, beside two other models. Those are written in plain Python,
and report far more about each day. The replay is of maize at Champion in 2013, with ten earlier
years. A first compile is the extra time of a terminal command whose cache of kernels is empty.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import median
from timeit import timeit

import numpy as np
import pyfao56

from benchmarks.judges import aquacrop_judge
from benchmarks.judges.cases import CASES
from benchmarks.judges.controller import site_file
from mirab.config.site import read_site
from mirab.daemon.simulation.replay import replay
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
SEASON = CASES[0].seasons[1]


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

    def replan(fields: int) -> None:
        for number in range(fields):
            field = replace(MAIZE, efficiency=0.85 - number / 100)
            start = simulate(field, years[0], until=1).state
            plan(field, years, LIMITS, start=start, previous=previous)

    one_s, ten_s = seconds(lambda: replan(1)), seconds(lambda: replan(10))
    return {
        f"Replan over {len(years)} years": f"{one_s:.3f} s",
        "Ten fields, against one": f"{ten_s / one_s:.1f} times",
    }


def command_s(*arguments: object, **environment: str) -> float:
    command = [Path(sys.executable).with_name("mirab"), *arguments]
    began = time.perf_counter()
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return time.perf_counter() - began


def replays() -> dict[str, str]:
    """Each replay is timed beside an AquaCrop season, because the machine's speed drifts."""
    ratios = []
    with site_file(SEASON, LIMITS.quota_mm) as file:
        replay(site := read_site(file))
        for _ in range(5):
            taken_s = timeit(lambda: replay(site), number=1), command_s("replay", file)
            ratios.append(np.divide(taken_s, aquacrop_season_s()))
    loaded, whole = np.median(ratios, axis=0)
    return {"A season's replay, in AquaCrop seasons; with start-up": f"{loaded:.1f}; {whole:.1f}"}


def first_compiles() -> dict[str, str]:
    rows = {}
    with site_file(SEASON, LIMITS.quota_mm) as file:
        for name, options in ("under way", ["--on", str(SEASON.planted)]), ("that is known", []):
            with tempfile.TemporaryDirectory() as cache:
                cold_s, warm_s = (
                    command_s("plan", file, *options, NUMBA_CACHE_DIR=cache) for _ in range(2)
                )
            rows[f"First compile, for a season {name}"] = f"{cold_s - warm_s:.1f} s"
    return rows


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
    given = {15 * event: 30.0 for event in range(1, 8)}
    return seconds(lambda: aquacrop_judge.grow(SEASON, [given]), 3)


def main() -> None:
    years = seasons_from_1_may()
    rows = replans(years) | replays() | first_compiles()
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
