"""More crop for the water.

The figures are dry maize grain in t/ha, as the mean of several years. AquaCrop grows the crop, and
we did not write that model. Each season goes through `mirab replay`, which knows the earlier years
but nothing of the days ahead. The rules are AquaCrop's own. They read its true soil water, refill
the root zone when the water left falls below a share, and stop when the quota is used up. For each
row, the best rule is picked after the results are known.

`benchmarks/harvest.py` describes the crop, which is fitted to AquaCrop's maize in years that are
not in this table. Some of the planner's defaults were chosen on the years of this table (Champion
2009-2018, Tunis 1996-2001), so expect less elsewhere. To run climates that played no part in any
choice, use `python -m benchmarks.harvest hyderabad cordoba champion-1990s`.
"""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from statistics import fmean

import aquacrop
import pandas as pd
from aquacrop.utils import get_filepath, prepare_weather

QUOTAS_MM = (100, 200, 300)
THRESHOLDS_PCT = (15, 20, 25, 30, 35, 40, 50, 60, 70)
MOST_MM = 50
"""In one watering: Mirab's default, which the rules are given too."""
TIMER_DAYS = range(10, 101, 10)
INITIAL_WATER_PCT = 70
SPAN = timedelta(days=170)

# The crop is fitted to AquaCrop's maize; see docs/crop-planning.md.
SITE = """
[site]
id = "trial"
timezone = "UTC"

[weather]
file = "weather.csv"

[[field]]
id = "maize"
area_ha = 1.0
planted = {planted}
quota_mm = {quota_mm}

[field.crop]
stage_days = [20, 22, 66, 24]
kcb = [0.05, 0.95, 0.2]
root_depth_m = [0.3, 2.3]
height_m = [0.05, 2.0]
depletion_fraction = 0.55
jensen = [0.0, 0.3, 1.0, 0.05]

[field.soil]
field_capacity = {full}
wilting_point = {wilting}
initial = {initial}
readily_evaporable_mm = {soil.rew}
curve_number = {soil.cn}

[field.irrigation]
efficiency = 1.0
"""


@dataclass(frozen=True)
class Climate:
    weather: str
    soil: str
    month: int
    day: int
    years: range


CLIMATES = {
    "champion": Climate("champion", "ClayLoam", 5, 1, range(2009, 2019)),
    "tunis": Climate("tunis", "SandyLoam", 4, 15, range(1996, 2002)),
    # No choice in the model or the planner was made by looking at these.
    "hyderabad": Climate("hyderabad", "Loam", 11, 15, range(2006, 2010)),
    "cordoba": Climate("cordoba", "SandyLoam", 10, 15, range(2016, 2020)),
    "champion-1990s": Climate("champion", "ClayLoam", 5, 1, range(1994, 2000)),
}


@dataclass(frozen=True)
class Season:
    climate: Climate
    year: int
    quota_mm: int

    @property
    def planted(self) -> date:
        return date(self.year, self.climate.month, self.climate.day)


@dataclass(frozen=True)
class Harvests:
    """Dry grain, t/ha."""

    mirab: float
    timer: float
    rules: dict[int, float]


@cache
def weather_of(name: str) -> pd.DataFrame:
    return prepare_weather(get_filepath(f"{name}_climate.txt"))


def replayed(season: Season) -> dict[date, float]:
    """The waterings that the controller gives."""
    soil = aquacrop.Soil(season.climate.soil)
    full, wilting = soil.profile.th_fc[0], soil.profile.th_wp[0]
    initial = wilting + (full - wilting) * INITIAL_WATER_PCT / 100
    record = weather_of(season.climate.weather)
    record = record[record.Date <= pd.Timestamp(season.planted + SPAN)]
    columns = {"Date": "date", "Precipitation": "rain_mm", "ReferenceET": "et0_mm"}
    with tempfile.TemporaryDirectory() as folder:
        record[list(columns)].rename(columns=columns).to_csv(f"{folder}/weather.csv", index=False)
        site = Path(folder, "site.toml")
        values = {"soil": soil, "full": full, "wilting": wilting, "initial": initial}
        site.write_text(SITE.format(planted=season.planted, quota_mm=season.quota_mm, **values))
        command = [Path(sys.executable).with_name("mirab"), "replay", site, "--json"]
        (field,) = json.loads(subprocess.check_output(command))["fields"]
    depths_mm: dict[date, float] = {}
    for irrigation in field["irrigations"]:
        day = date.fromisoformat(irrigation["date"])
        depths_mm[day] = depths_mm.get(day, 0) + irrigation["depth_mm"]
    if sum(depths_mm.values()) > season.quota_mm + 0.5:
        raise RuntimeError(f"the replay of {season} broke its quota")
    return depths_mm


def grown(season: Season, watering: aquacrop.IrrigationManagement) -> float:
    model = aquacrop.AquaCropModel(
        f"{season.planted:%Y/%m/%d}",
        f"{season.planted + SPAN:%Y/%m/%d}",
        weather_of(season.climate.weather),
        aquacrop.Soil(season.climate.soil),
        aquacrop.Crop("Maize", planting_date=f"{season.planted:%m/%d}"),
        aquacrop.InitialWaterContent(wc_type="Pct", value=[INITIAL_WATER_PCT]),
        irrigation_management=watering,
    )
    model.run_model(till_termination=True)
    return float(model.get_simulation_results()["Dry yield (tonne/ha)"].iloc[0])


def on_dates(depths_mm: dict[date, float]) -> aquacrop.IrrigationManagement:
    schedule = pd.DataFrame({"Date": pd.to_datetime(list(depths_mm)), "Depth": depths_mm.values()})
    return aquacrop.IrrigationManagement(3, Schedule=schedule, MaxIrr=1000)


def below(threshold_pct: int, quota_mm: int) -> aquacrop.IrrigationManagement:
    shares = [threshold_pct] * 4
    return aquacrop.IrrigationManagement(1, SMT=shares, MaxIrr=MOST_MM, MaxIrrSeason=quota_mm)


def harvests(season: Season) -> Harvests:
    dose_mm = season.quota_mm / len(TIMER_DAYS)
    timer = {season.planted + timedelta(day): dose_mm for day in TIMER_DAYS}
    return Harvests(
        mirab=grown(season, on_dates(replayed(season))),
        timer=grown(season, on_dates(timer)),
        rules={pct: grown(season, below(pct, season.quota_mm)) for pct in THRESHOLDS_PCT},
    )


def print_row(name: str, quota_mm: int, years: list[Harvests]) -> tuple[float, float]:
    """Returns Mirab's gains over the 50 % rule and the best rule."""
    mirab, timer = fmean(year.mirab for year in years), fmean(year.timer for year in years)
    rules = {pct: fmean(year.rules[pct] for year in years) for pct in THRESHOLDS_PCT}
    best = max(rules, key=rules.__getitem__)
    gains = mirab / rules[50] - 1, mirab / rules[best] - 1
    print(
        f"| {name} | {quota_mm} | {timer:.2f} | {rules[50]:.2f} | {rules[best]:.2f} ({best} %) "
        f"| {mirab:.2f} | {gains[0]:+.1%} | {gains[1]:+.1%} |",
        flush=True,
    )
    return gains


def main(*names: str) -> None:
    print("| Climate | Quota, mm | Timer | 50 % rule | Best rule | Mirab | On 50 % | On best |")
    print("|---|---|---|---|---|---|---|---|")
    gains = []
    with ProcessPoolExecutor() as pool:
        for name in names:
            climate = CLIMATES[name]
            for quota_mm in QUOTAS_MM:
                seasons = [Season(climate, year, quota_mm) for year in climate.years]
                gains.append(print_row(name, quota_mm, list(pool.map(harvests, seasons))))
    on_half, on_best = map(fmean, zip(*gains, strict=True))
    print(f"| Mean of the rows | | | | | | {on_half:+.1%} | {on_best:+.1%} |")


if __name__ == "__main__":
    main(*sys.argv[1:] or ("champion", "tunis"))
