"""Read the site's weather file."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from mirab.config.errors import BadInputError
from mirab.config.site import Site
from mirab.config.table.columns import Heading, TimeColumn
from mirab.config.table.reader import Row, Table, read_table
from mirab.config.weather_file import columns
from mirab.config.weather_file.hourly import aggregate_days, is_finer_than_days
from mirab.domain.season import Measurements

_MAX_SOLAR_MJ_M2 = 50


def read_weather_file(path: Path, site: Site) -> Measurements:
    """Return the measurements of each day in a daily or hourly file."""
    weather = site.weather
    when = replace(columns.DATE, order=weather.date_order)
    headings = {name: Heading(own.heading, own.unit) for name, own in weather.columns.items()}
    table = read_table(path, [when, *columns.MEASURES], headings)
    if not table.rows:
        raise BadInputError(f"{path} has headings but no days. Add some, or use no weather file.")
    if is_finer_than_days(table, when):
        _check_gives_et(path, table, site, has_air=columns.AIR in table.headings)
        return aggregate_days(table, when, site.place.timezone)
    _check_gives_et(path, table, site, has_air=False)
    is_toa5 = any(title.startswith("TOA5") for title in table.titles)
    dated_next_day = is_toa5 if weather.dated_next_day is None else weather.dated_next_day
    return _read_days(table, when, timedelta(days=dated_next_day))


def _check_gives_et(path: Path, table: Table, site: Site, *, has_air: bool) -> None:
    """Raise `BadInputError` if the site has no way to get reference ET."""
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
    """Return whether ET has another source, in which case the file may hold only rain."""
    normals = site.weather.normals
    has_station = any(sensor.kind in ("temperature", "et") for sensor in site.sensors)
    has_normals = normals and (normals.et0_mm_day or normals.tmax_c)
    return bool(has_station or has_normals or site.weather.open_meteo)


def _read_days(table: Table, when: TimeColumn, date_shift: timedelta) -> Measurements:
    titles = {column: column.title for column in columns.MEASURES if column in table.headings}
    days: dict[date, dict[str, float]] = {}
    for row in table:
        _check_day(row)
        day = row[when].date() - date_shift
        values = {title: v for c, title in titles.items() if (v := row.get(c)) is not None}
        if days.setdefault(day, values) != values:
            earlier = next(other for other in table if other[when].date() == row[when].date())
            raise row.error(f"line {earlier.line} has the same date and other values. Keep one.")
    return days


def _check_day(row: Row) -> None:
    high_c, low_c = row.get(columns.TMAX), row.get(columns.TMIN)
    if high_c is not None and low_c is not None and low_c > high_c:
        raise row.error("the lowest temperature is above the highest. Swap them, or mend one.")
    if (row.get(columns.SOLAR) or 0) > _MAX_SOLAR_MJ_M2:
        raise row.error("no day has so much sunlight. Check the column's unit.")
