"""The maize trials at Greeley, Colorado, as the crop package's records."""

import csv

import numpy as np

from mirab.optimizers.crop import Crop, Layer, Limits, Planting, Soil, Weather

JENSEN = (0.05, 0.30, 0.70, 0.15)
MAIZE_2022 = Planting(
    Crop((30, 40, 50, 50), (0.15, 0.96, 0.50), (0.20, 1.05), JENSEN, (0.05, 2.0)),
    Soil(
        (
            Layer(15, 0.290, 0.145, 0.260),
            Layer(45, 0.240, 0.120, 0.220),
            Layer(75, 0.182, 0.091, 0.172),
            Layer(105, 0.158, 0.079, 0.158),
        )
    ),
    model="layered",
    yield_basis="transpiration",
    tall_reference=True,
)
MAIZE_2023 = Planting(
    Crop((25, 40, 50, 50), (0.15, 0.96, 0.50), (0.30, 1.05), JENSEN, (0.0, 2.0)),
    Soil((Layer(105, 0.1844, 0.0922, 0.1383),), evaporation_depth_cm=6.23, readily_evaporable_mm=8),
    model="fao56",
    tall_reference=True,
)
BEST_KNOWN = {100: 0.2899, 200: 0.4424, 300: 0.5991, 400: 0.7550, 500: 0.8491}
"""Relative yield in 2022 by quota, from long annealing with another program."""


def limits(quota_mm, **more):
    return Limits(quota_mm, most_mm=(100.0,) * 4, max_events=7, **more)


def columns(path, since=""):
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row.pop("date") >= since]
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


def weather_2022(shared):
    days = columns(shared / "data/greeley-maize-2022/weather.csv", since="2022-05-09")
    return Weather(days["etr_mm"], days["rain_mm"])
