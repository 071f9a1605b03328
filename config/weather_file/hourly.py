"""Aggregate a table of hours, or of any step shorter than a day, into the site's local days."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from statistics import fmean, median_low

from mirab.config.table.columns import NumberColumn, TimeColumn
from mirab.config.table.reader import Row, Table
from mirab.config.weather_file import columns
from mirab.domain.season import Measurements
from mirab.domain.units import convert, name_key

_MIN_COVERAGE = timedelta(hours=21)

_Summary = Callable[[Sequence[float]], float]
_SUMMARIES: dict[NumberColumn, _Summary] = {
    **dict.fromkeys((columns.RAIN, columns.ET0, columns.ETR, columns.SUNSHINE, columns.SOLAR), sum),
    **dict.fromkeys((columns.TMAX, columns.RHMAX), max),
    **dict.fromkeys((columns.TMIN, columns.RHMIN), min),
}
_EXTREMES = {columns.AIR: (columns.TMAX, columns.TMIN), columns.RH: (columns.RHMAX, columns.RHMIN)}


def is_finer_than_days(table: Table, when: TimeColumn) -> bool:
    """Return whether the table has several rows a day."""
    stamps = {row[when].replace(tzinfo=None) for row in table}
    return len(stamps) > 1.5 * len({stamp.date() for stamp in stamps})


def aggregate_days(table: Table, when: TimeColumn, zone: tzinfo) -> Measurements:
    """Return the measurements of each day, leaving out those with too many hours missing.

    Each row describes the step that ends at its time.
    """
    rows = _rows_by_time(table, when, _zone_in_titles(table.titles) or zone)
    step = median_low(later - earlier for earlier, later in pairwise(sorted(rows)))
    by_day: dict[date, list[Row]] = defaultdict(list)
    for moment, row in rows.items():
        by_day[(moment - step / 2).astimezone(zone).date()].append(row)
    return {day: _summarise(rows, table, step) for day, rows in by_day.items()}


def _rows_by_time(table: Table, when: TimeColumn, zone: tzinfo) -> dict[datetime, Row]:
    rows: dict[datetime, Row] = {}
    for row in table:
        local = row[when].replace(tzinfo=row[when].tzinfo or zone)
        # When the clocks go back, an hour comes twice.
        moment = local.replace(fold=int(local.astimezone(UTC) in rows)).astimezone(UTC)
        first = rows.setdefault(moment, row)
        if first is not row and any(first.get(c) != row.get(c) for c in columns.MEASURES):
            raise row.error(f"line {first.line} has the same time and other values. Keep one.")
    return rows


def _zone_in_titles(titles: Sequence[str]) -> tzinfo | None:
    """Return the UTC offset that Open-Meteo writes above the table. It need not be the site's."""
    for names, values in pairwise(re.split("[,;\t ]", title) for title in titles):
        offset_s = dict(zip(names, values, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?\d{1,5}", offset_s) and abs(int(offset_s)) < 86_400:
            return timezone(timedelta(seconds=int(offset_s)))
    return None


def _summarise(rows: Sequence[Row], table: Table, step: timedelta) -> dict[str, float]:
    day: dict[str, float] = {}
    for column in (column for column in columns.MEASURES if column in table.headings):
        values = [value for row in rows if (value := row.get(column)) is not None]
        if len(values) * step < _MIN_COVERAGE:
            continue
        day[column.title] = _summary_function(column, table)(values)
        if column in _EXTREMES:
            high, low = _EXTREMES[column]
            day = {high.title: max(values), low.title: min(values), **day}
    return day


def _summary_function(column: NumberColumn, table: Table) -> _Summary:
    """Return how to combine a day's values: amounts are summed, and rates such as W/m² averaged."""
    unit = table.headings[column].unit or ""
    is_power = column is columns.SOLAR and convert(1, unit, "W/m2") == 1
    is_rate = is_power or re.search(r"(m|m2|in|ch|ly)d(ay)?1?$", name_key(unit))
    return fmean if is_rate else _SUMMARIES.get(column, fmean)
