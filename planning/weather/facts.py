"""All that the controller knows of the weather, as the planner is given it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from mirab.planning.weather.record import RAIN, WeatherRecord


@dataclass(frozen=True)
class WeatherFacts:
    station: WeatherRecord = field(default_factory=WeatherRecord)
    """What the farm's own instruments measured through whole days."""
    gauge_mm: Mapping[date, float] = field(default_factory=dict)
    """Rain on the days that the gauge saw only part of, today among them. At least this fell."""
    file: WeatherRecord | None = None
    """The weather file as it was last readable. With None, it is read when needed."""
    fetched: WeatherRecord = field(default_factory=WeatherRecord)
    """Past days from Open-Meteo."""
    forecast: WeatherRecord = field(default_factory=WeatherRecord)
    blind_from: date | None = None
    """A replay's today. The rest of the season is hidden, though the file has it."""

    def rain_forecast_mm(self, day: date) -> float:
        """For a local day; 0 if there is no forecast of it."""
        return float(np.nan_to_num(self.forecast.on(np.array(day.toordinal()))[RAIN]))
