"""A crop's water: its daily balance, and the irrigations that give the most yield.

`plan` is the way in. Maize on loam, in a rainless season, with 300 mm to spend:

>>> import numpy as np
>>> maize = Crop((20, 35, 40, 30), (0.15, 1.15, 0.5), (0.3, 1.2), jensen=(0.05, 0.3, 0.7, 0.15))
>>> field = Planting(maize, Soil((Layer(120, field_capacity=0.28, wilting_point=0.12),)))
>>> weather = Weather(reference_mm=np.full(125, 5.0), rain_mm=np.zeros(125))
>>> chosen = plan(field, [weather], Limits(quota_mm=300)).chosen
>>> round(chosen.water_mm, -1)
300.0
>>> season = simulate(field, weather, chosen.irrigation_mm)
>>> abs(season.relative_yield - chosen.relative_yield) < 1e-5
True
"""

from mirab.optimizers.crop.models.balance import simulate
from mirab.optimizers.crop.models.growth import stores
from mirab.optimizers.crop.models.states import initial_state, root_zone, with_depletion
from mirab.optimizers.crop.records import (
    Crop,
    Day,
    Layer,
    Planting,
    RootZone,
    Season,
    Soil,
    State,
    Store,
    Weather,
)
from mirab.optimizers.crop.scheduling.planner import plan
from mirab.optimizers.crop.scheduling.schedules import Limits, Plans, Schedule
from mirab.optimizers.crop.scheduling.sharing import Claim, share

__all__ = [
    "Claim",
    "Crop",
    "Day",
    "Layer",
    "Limits",
    "Plans",
    "Planting",
    "RootZone",
    "Schedule",
    "Season",
    "Soil",
    "State",
    "Store",
    "Weather",
    "initial_state",
    "plan",
    "root_zone",
    "share",
    "simulate",
    "stores",
    "with_depletion",
]
