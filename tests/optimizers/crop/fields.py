"""Made-up fields and weather."""

import numpy as np

from mirab.optimizers.crop import Crop, Layer, Planting, Soil, Weather

MODELS = ("layered", "fao56", "canopy")
BEANS = Crop((10, 15, 25, 10), (0.15, 1.1, 0.4), (0.2, 0.9), (0.1, 0.3, 0.7, 0.2))
LOAM = Soil((Layer(15, 0.30, 0.14), Layer(45, 0.28, 0.13), Layer(90, 0.26, 0.12)))


def beans(model="canopy", **more):
    return Planting(BEANS, LOAM, model, **more)


def steady(reference_mm, days=60, rain_mm=None):
    """Return weather with the same demand every day, and rain on the given days."""
    rain = np.zeros(days)
    for day, depth_mm in (rain_mm or {}).items():
        rain[day] = depth_mm
    return Weather(np.full(days, float(reference_mm)), rain)


def showery(seed, days=60):
    rng = np.random.default_rng(seed)
    return Weather(rng.uniform(3, 9, days), rng.exponential(12, days) * (rng.random(days) < 0.1))


def grown_crop(kcb, root_m, depletion_fraction=0.5):
    """Return a crop that does not change, as in FAO-56's examples."""
    return Crop((10, 10, 10, 10), (kcb,) * 3, (root_m,) * 2, (1,) * 4, (1, 1), depletion_fraction)
