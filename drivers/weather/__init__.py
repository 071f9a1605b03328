"""The weather of a season: what was measured, what is forecast, and what may follow."""

from mirab.drivers.weather.facts import WeatherFacts
from mirab.drivers.weather.season import Outlook, WeatherDay, outlook

__all__ = ["Outlook", "WeatherDay", "WeatherFacts", "outlook"]
