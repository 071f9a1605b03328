"""Gathers a table of hours, or of any step within a day, into the site's local days."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from statistics import fmean, median_low

from mirab.config.table import NumberColumn, Row, Table, TimeColumn
from mirab.config.weather_file import columns
from mirab.domain.season import Measurements
from mirab.domain.units import convert, squash

_WHOLE_DAY = timedelta(hours=21)

_Summary = Callable[[Sequence[float]], float]
_SUMMARIES: dict[NumberColumn, _Summary] = {
    **dict.fromkeys((columns.RAIN, columns.ET0, columns.ETR, columns.SUNSHINE, columns.SOLAR), sum),
    **dict.fromkeys((columns.TMAX, columns.RHMAX), max),
    **dict.fromkeys((columns.TMIN, columns.RHMIN), min),
}
_EXTREMES = {columns.AIR: (columns.TMAX, columns.TMIN), columns.RH: (columns.RHMAX, columns.RHMIN)}


def is_finer_than_days(table: Table, when: TimeColumn) -> bool:
    stamps = {row[when].replace(tzinfo=None) for row in table}
    return len(stamps) > 1.5 * len({stamp.date() for stamp in stamps})


def gather_days(table: Table, when: TimeColumn, zone: tzinfo) -> Measurements:
    """A row tells of the step that ends at its time. Days with hours missing are left out."""
    rows = _by_moment(table, when, _stated_zone(table.titles) or zone)
    step = median_low(later - earlier for earlier, later in pairwise(sorted(rows)))
    by_day: dict[date, list[Row]] = defaultdict(list)
    for moment, row in rows.items():
        by_day[(moment - step / 2).astimezone(zone).date()].append(row)
    return {day: _summarise(rows, table, step) for day, rows in by_day.items()}


def _by_moment(table: Table, when: TimeColumn, zone: tzinfo) -> dict[datetime, Row]:
    rows: dict[datetime, Row] = {}
    for row in table:
        local = row[when].replace(tzinfo=row[when].tzinfo or zone)
        # When the clocks go back, an hour comes twice.
        moment = local.replace(fold=int(local.astimezone(UTC) in rows)).astimezone(UTC)
        twin = rows.setdefault(moment, row)
        if twin is not row and any(twin.get(c) != row.get(c) for c in columns.MEASURES):
            raise row.error(f"line {twin.line} has the same time and other values. Keep one.")
    return rows


def _stated_zone(titles: Sequence[str]) -> tzinfo | None:
    """Open-Meteo gives the clock of its export, which need not be the site's, above the table."""
    for names, values in pairwise(re.split("[,;\t ]", title) for title in titles):
        offset_s = dict(zip(names, values, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?\d{1,5}", offset_s) and abs(int(offset_s)) < 86_400:
            return timezone(timedelta(seconds=int(offset_s)))
    return None


def _summarise(rows: Sequence[Row], table: Table, step: timedelta) -> dict[str, float]:
    day: dict[str, float] = {}
    for column in (column for column in columns.MEASURES if column in table.headings):
        values = [value for row in rows if (value := row.get(column)) is not None]
        if len(values) * step < _WHOLE_DAY:
            continue
        day[column.title] = _summary(column, table)(values)
        if column in _EXTREMES:
            most, least = _EXTREMES[column]
            day = {most.title: max(values), least.title: min(values), **day}
    return day


def _summary(column: NumberColumn, table: Table) -> _Summary:
    """Amounts are summed, but rates such as mm/day and W/m² are averaged."""
    unit = table.headings[column].unit or ""
    is_power = column is columns.SOLAR and convert(1, unit, "W/m2") == 1
    is_rate = is_power or re.search(r"(m|m2|in|ch|ly)d(ay)?1?$", squash(unit))
    return fmean if is_rate else _SUMMARIES.get(column, fmean)
