"""Load each source of weather as a record: the file, the ledger and Open-Meteo."""

from datetime import date
from pathlib import Path

from mirab.config.site import Site
from mirab.config.weather_file.reader import read_weather_file
from mirab.drivers.open_meteo import fetch_history, fetch_recent, history_wanted, split_at_today
from mirab.planning.weather.facts import WeatherFacts
from mirab.planning.weather.record import WeatherRecord, record_of


def fetch_facts(site: Site, today: date) -> WeatherFacts:
    """All at once, for a command that keeps no ledger."""
    past, forecast = split_at_today(fetch_recent(site), today)
    first, last = history_wanted(site, today)
    history = fetch_history(site, first, last) if first <= last else {}
    return WeatherFacts(
        fetched=record_of({**history, **past}, site), forecast=record_of(forecast, site)
    )


_last_read: dict[Path, tuple[object, WeatherRecord]] = {}


def version_of(path: Path) -> object:
    """Something that changes when the file is rewritten."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def file_record(site: Site) -> WeatherRecord:
    """The file's days. It is parsed again only when it, or what the site says of it, changes."""
    if (path := site.weather.file) is None:
        return WeatherRecord()
    key = version_of(path), site.weather, site.place
    if path not in _last_read or _last_read[path][0] != key:
        _last_read[path] = (
            key,
            record_of(read_weather_file(path, site), site, site.weather.wind_height_m),
        )
    return _last_read[path][1]
