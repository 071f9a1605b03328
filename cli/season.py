"""What `plan` and `simulate` share: finding the weather, and saying what a result rests on."""

from datetime import date, datetime

from mirab.cli.terminal import warn, working
from mirab.config.presets import presets
from mirab.config.site import Site
from mirab.planning.field.context import FieldContext
from mirab.planning.field.offline import has_ledger
from mirab.planning.weather.facts import WeatherFacts
from mirab.reports.plans import heading


def local_today(site: Site) -> date:
    return datetime.now(site.place.timezone).date()


def weather_of(site: Site, today: date) -> WeatherFacts:
    """What the controller has gathered if there is one, or else what it would gather."""
    if has_ledger(site):
        from mirab.planning.field.stored import read_stored_weather

        return read_stored_weather(site, today)
    if site.weather.open_meteo:
        from mirab.drivers.open_meteo import OpenMeteoError
        from mirab.planning.weather.sources import fetch_facts

        try:
            with working("Asking Open-Meteo"):
                return fetch_facts(site, today)
        except OpenMeteoError as error:
            warn(f"Open-Meteo's weather is left out: {error}")
    return WeatherFacts()


def preamble(now: FieldContext, open_days: str) -> str:
    """`open_days` says what stands for the days of which nothing is known."""
    field, outlook = now.field, now.outlook
    known = (*outlook.past, *outlook.forecast)
    counts = {
        "on record": len(now.measured_dates),
        "estimated": sum(day.estimated for day in known),
        "forecast": sum(day.source == "forecast" for day in known),
        open_days: field.season_days - len(known),
    }
    weather = ", ".join(f"{days} {how}" for how, days in counts.items() if days)
    methods = dict.fromkeys(day.method for day in known)
    lines = [heading(field), f"Days of weather: {weather}."]
    if methods.keys() - {"as given"}:
        lines.append(f"Reference ET: {'; '.join(methods)}.")
    if field.crop.preset:
        lines.append(f"Crop: {field.crop.preset}. {presets('crop')[field.crop.preset].certainty}")
    if field.soil.preset:
        lines.append(f"Soil: {field.soil.preset}. {presets('soil')[field.soil.preset].certainty}")
    return "\n".join(lines)
