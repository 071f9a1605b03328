"""Generated weather for a dry inland valley. A date always has the same weather."""

import math
import random
from datetime import date, timedelta
from typing import NamedTuple


class GeneratedDay(NamedTuple):
    """One day of generated weather."""

    rain_mm: float
    et0_mm: float


def weather_on(day: date) -> GeneratedDay:
    rng = random.Random(day.toordinal())
    summer = (1 + math.cos(2 * math.pi * (day.timetuple().tm_yday - 185) / 365)) / 2
    et0_mm = (0.7 + 5.3 * summer) * rng.uniform(0.8, 1.15)
    if rng.random() < 0.04 + 0.12 * summer:
        return GeneratedDay(round(rng.expovariate(1 / 6), 1), round(0.6 * et0_mm, 2))
    return GeneratedDay(0.0, round(et0_mm, 2))


def weather_csv(first: date, days: int) -> str:
    """Return generated weather as the text of a weather file."""
    dates = (first + timedelta(day) for day in range(days))
    rows = (",".join(map(str, (day, *weather_on(day)))) for day in dates)
    return "\n".join(["date,rain_mm,et0_mm", *rows, ""])
