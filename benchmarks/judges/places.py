"""The places and soils of the cases. The weather is AquaCrop's own, except at Maricopa."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import aquacrop
import pandas as pd
from aquacrop.utils import get_filepath, prepare_weather

DATA = Path(__file__).parents[3] / "shared" / "data"


@dataclass(frozen=True)
class Place:
    latitude: float
    elevation_m: float
    years: tuple[int, int, int]
    """The years that are judged."""
    fitting_years: range
    """The years on which the crop presets are fitted."""


PLACES = {
    "cambridge": Place(52.2, 15, (2003, 2011, 2018), range(0)),
    "champion": Place(40.4, 1072, (2012, 2013, 2017), range(2000, 2009)),
    "cordoba": Place(-31.4, 430, (2008, 2011, 2019), range(1999, 2008)),
    "hyderabad": Place(17.4, 540, (2007, 2008, 2009), range(2000, 2007)),
    "maricopa": Place(33.07, 361, (2011, 2014, 2017), range(2003, 2011)),
    "tunis": Place(36.8, 4, (1997, 1999, 2000), range(1987, 1996)),
}

SOILS = {
    "loamy_sand": "LoamySand",
    "sandy_loam": "SandyLoam",
    "loam": "Loam",
    "silt_loam": "SiltLoam",
    "clay_loam": "ClayLoam",
}
"""AquaCrop's soil for each of our presets. Both judges use its water contents, which are not the
preset's: a farmer who picks a preset does not know the soil exactly either."""


@cache
def water_contents(preset: str) -> tuple[float, float]:
    """Return the wilting point and the field capacity that the judges use for a soil."""
    top = aquacrop.Soil(SOILS[preset]).profile.iloc[0]
    return float(top["th_wp"]), float(top["th_fc"])


@cache
def weather_at(place: str) -> pd.DataFrame:
    """Return the record by date, with the columns of a weather file."""
    if place == "maricopa":
        file = DATA / "maricopa-weather-2003-2020" / "weather.csv"
        record = pd.read_csv(file, parse_dates=["date"])
    else:
        record = prepare_weather(get_filepath(f"{place}_climate.txt"))
        record.columns = ["tmin_c", "tmax_c", "rain_mm", "et0_mm", "date"]
    return record.set_index("date")[["tmin_c", "tmax_c", "rain_mm", "et0_mm"]]
