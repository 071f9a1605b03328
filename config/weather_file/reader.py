"""The site's weather file."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from mirab.config.errors import BadInputError
from mirab.config.site import Site
from mirab.config.table import Heading, Row, Table, TimeColumn, read_table
from mirab.config.weather_file import columns
from mirab.config.weather_file.hourly import gather_days, is_finer_than_days
from mirab.domain.season import Measurements

_MOST_SOLAR_MJ_M2 = 50


def read_weather_file(path: Path, site: Site) -> Measurements:
    weather = site.weather
    when = replace(columns.DATE, order=weather.date_order)
    headings = {name: Heading(at.heading, at.unit) for name, at in weather.columns.items()}
    table = read_table(path, [when, *columns.MEASURES], headings)
    if not table.rows:
        raise BadInputError(f"{path} has headings but no days. Add some, or use no weather file.")
    if is_finer_than_days(table, when):
        _check_gives_et(path, table, site, has_air=columns.AIR in table.headings)
        return gather_days(table, when, site.place.timezone)
    _check_gives_et(path, table, site, has_air=False)
    is_toa5 = any(title.startswith("TOA5") for title in table.titles)
    late = is_toa5 if weather.dated_next_day is None else weather.dated_next_day
    return _days(table, when, timedelta(days=late))


def _check_gives_et(path: Path, table: Table, site: Site, *, has_air: bool) -> None:
    if columns.ET0 in table.headings or columns.ETR in table.headings:
        return
    if not has_air and not (columns.TMAX in table.headings and columns.TMIN in table.headings):
        if _has_other_et(site):
            return
        raise BadInputError(
            f"{path} gives no reference ET, and no temperatures to work it out from. Add the column"
            " et0_mm, or tmax_c and tmin_c; or name yours under [weather.columns] in the site file."
        )
    if site.place.latitude is None:
        raise BadInputError(
            f"{path} gives no reference ET, and working it out needs the site's latitude."
            " Add latitude under [site] in the site file."
        )


def _has_other_et(site: Site) -> bool:
    """Then a notebook of rain alone is a weather file too."""
    normals = site.weather.normals
    has_station = any(sensor.kind in ("temperature", "et") for sensor in site.sensors)
    has_normals = normals and (normals.et0_mm_day or normals.tmax_c)
    return bool(has_station or has_normals or site.weather.open_meteo)


def _days(table: Table, when: TimeColumn, lateness: timedelta) -> Measurements:
    titles = {column: column.title for column in columns.MEASURES if column in table.headings}
    days: dict[date, dict[str, float]] = {}
    for row in table:
        _check_day(row)
        day = row[when].date() - lateness
        values = {
            title: v for column, title in titles.items() if (v := row.get(column)) is not None
        }
        if days.setdefault(day, values) != values:
            twin = next(other for other in table if other[when].date() == row[when].date())
            raise row.error(f"line {twin.line} has the same date and other values. Keep one.")
    return days


def _check_day(row: Row) -> None:
    high_c, low_c = row.get(columns.TMAX), row.get(columns.TMIN)
    if high_c is not None and low_c is not None and low_c > high_c:
        raise row.error("the lowest temperature is above the highest. Swap them, or mend one.")
    if (row.get(columns.SOLAR) or 0) > _MOST_SOLAR_MJ_M2:
        raise row.error("no day has so much sunlight. Check the column's unit.")
