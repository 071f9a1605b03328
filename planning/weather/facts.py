"""All that the controller knows of the weather, as the planner is given it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from mirab.planning.weather.record import RAIN, WeatherRecord


@dataclass(frozen=True)
class WeatherFacts:
    """The weather from each source, before `outlook` combines them."""

    station: WeatherRecord = field(default_factory=WeatherRecord)
    """What the farm's own instruments measured through whole days."""
    gauge_mm: Mapping[date, float] = field(default_factory=dict)
    """The least rain that fell on days that the gauge measured only in part, such as today."""
    file: WeatherRecord | None = None
    """The weather file as it was last readable. With None, it is read when needed."""
    fetched: WeatherRecord = field(default_factory=WeatherRecord)
    """Past days from Open-Meteo."""
    forecast: WeatherRecord = field(default_factory=WeatherRecord)
    hidden_from: date | None = None
    """In a replay, today. The rest of the season is hidden, though the file has it."""

    def rain_forecast_mm(self, day: date) -> float:
        """Return the rain that is forecast for a local day, or 0 if there is no forecast."""
        return float(np.nan_to_num(self.forecast.on(np.array(day.toordinal()))[RAIN]))
