"""Find each wanted column among a table's headings, with its unit, or say what is wrong."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from mirab.config.errors import BadInputError
from mirab.config.table.columns import Column, DateColumn, Heading, NumberColumn, TimeColumn
from mirab.config.table.sheet import SheetLine
from mirab.domain.units import measure_of, name_key, name_words, units_like

_YEAR, _MONTH = ("year", "yr", "yyyy", "年", "年份"), ("month", "mo", "mon", "mm", "月", "月份")
_DAY, _DAY_OF_YEAR = ("day", "dy", "dd", "日"), ("doy", "dayofyear", "jday", "julianday")
_DATE, _TIME = ("date", "日期"), ("time", "hour", "hr", "时间", "时刻")
_TIMESTAMP = (*_DATE, "datetime", "timestamp", "time", "day", "时间", "日期时间", "datum", "fecha")

# After a column's name, one of these words means a different column, and not an unknown unit.
_QUALIFIERS = {
    "dir", "direction", "gust", "gusts", "chill", "max", "min", "mean", "avg", "qc", "flag",
    "probability", "rate", "hours", "days", "total", "note", "notes", "source", "type", "id",
}  # fmt: skip


@dataclass(frozen=True)
class ColumnLocation:
    """Where a column is in a table, and the heading and unit that the file gives it."""

    indices: tuple[int, ...]
    """The column's index. A date that is split into year, month and day has several."""
    heading: str
    unit: str | None = None
    time_index: int | None = None
    """The index of a separate column with the time of day, if a date has one."""


Locations = dict[Column[object], ColumnLocation]


def locate_columns(
    cells: Sequence[str], columns: Sequence[Column[object]], user_headings: Mapping[str, Heading]
) -> Locations:
    """Return the location of each column that is found if `cells` are taken as the headings."""
    keys = [name_key(cell) for cell in cells]
    locations: Locations = {}
    for column in columns:
        if (heading := user_headings.get(column.name)) and name_key(heading.text) in keys:
            index = keys.index(name_key(heading.text))
            unit, time_index = heading.unit or _bracketed(cells[index]), _time_index(keys, index)
            locations[column] = ColumnLocation((index,), cells[index], unit, time_index)
    for column in columns:
        if column.name not in user_headings:
            taken = {index for location in locations.values() for index in location.indices}
            free = ["" if index in taken else cell for index, cell in enumerate(cells)]
            if location := next(_candidates(free, column), None):
                locations[column] = location
    return locations


def _candidates(cells: Sequence[str], column: Column[object]) -> Iterator[ColumnLocation]:
    """Yield the locations that could hold a column, the most likely first."""
    names = [name_key(name) for name in (column.name, *column.aliases)]
    if isinstance(column, DateColumn | TimeColumn):
        yield from _date_candidates(cells, names)
        return
    if isinstance(column, NumberColumn) and column.unit:
        for name in names:
            for index, cell in enumerate(cells):
                rest = name_key(cell).removeprefix(name) if name_key(cell).startswith(name) else ""
                if unit := _unit_suffix(rest, column.unit):
                    yield ColumnLocation((index,), cell, unit)
    for name in names:
        for index, cell in enumerate(cells):
            if name in (name_key(cell), name_key(_before_bracket(cell))):
                yield ColumnLocation((index,), cell, _bracketed(cell))


def _unit_suffix(text: str, wanted: str) -> str:
    """Return the unit that ends a heading, or "". The heading may be like "rain in mm"."""
    units = text, text.removeprefix("in")
    return next((unit for unit in units if measure_of(unit) == measure_of(wanted)), "")


def _date_candidates(cells: Sequence[str], names: Sequence[str]) -> Iterator[ColumnLocation]:
    keys = [name_key(_before_bracket(cell)) for cell in cells]
    if not set(_DATE) & set(keys):
        for parts in ((_YEAR, _MONTH, _DAY), (_YEAR, _DAY_OF_YEAR)):
            found = [next((keys.index(n) for n in part if n in keys), -1) for part in parts]
            if -1 not in found:
                yield ColumnLocation(tuple(found), "the date", time_index=_time_index(keys, -1))
    is_timestamp = names[0] in _TIMESTAMP
    for name in dict.fromkeys([*_DATE, *names, *_TIMESTAMP] if is_timestamp else names):
        for index in (index for index, key in enumerate(keys) if key == name):
            time_index = _time_index(keys, index) if is_timestamp else None
            yield ColumnLocation((index,), cells[index], time_index=time_index)


def _time_index(keys: Sequence[str], date_index: int) -> int | None:
    return next((i for i, key in enumerate(keys) if key in _TIME and i != date_index), None)


def _before_bracket(heading: str) -> str:
    return re.split(r"[(\[（]", heading)[0]


def _bracketed(heading: str) -> str | None:
    found = re.search(r"[(\[（]([^()\[\]（）]+)[)\]）]\s*$", heading)
    return found[1] if found else None


def _unit_in_legend(heading: str, lines_above: Sequence[str]) -> str | None:
    """Return a column's unit from a legend above the table.

    NASA POWER writes lines such as `WS2M  Wind Speed at 2 Meters (m/s)` there.
    """
    key = name_key(heading)
    entries = (line for line in lines_above if name_key(line.partition(" ")[0]) == key)
    return next(map(_bracketed, entries), None)


def _misspelt_heading(column: Column[object], unclaimed: Sequence[str]) -> str | None:
    """Return the heading that was almost certainly meant for a missing column, if there is one."""
    if isinstance(column, NumberColumn) and column.unit:
        for heading in unclaimed:
            rest = name_words(heading)[len(name_words(column.name)) :]
            named = name_words(heading)[: len(name_words(column.name))] == name_words(column.name)
            if named and len(rest) == 1 and rest[0] not in _QUALIFIERS:
                return heading
    keys = {name_key(heading): heading for heading in unclaimed}
    close = get_close_matches(name_key(column.title), keys, 1, cutoff=0.87)
    return keys[close[0]] if close else None


def check_columns(
    where: str,
    header: SheetLine,
    locations: Locations,
    columns: Sequence[Column[object]],
    user_headings: Mapping[str, Heading],
) -> None:
    """Raise `BadInputError` for a column that is repeated, misspelt, or required and missing."""
    taken = {index for location in locations.values() for index in location.indices}
    unclaimed = [cell for index, cell in enumerate(header.cells) if cell and index not in taken]
    found = ", ".join(filter(None, header.cells))[:300]
    for column in columns:
        if location := locations.get(column):
            duplicates = [
                cell for cell in unclaimed if name_key(cell) == name_key(location.heading)
            ]
            if any(_candidates(duplicates, column)):
                raise BadInputError(f'{where}: two columns are headed "{duplicates[0]}". Keep one.')
        elif heading := user_headings.get(column.name):
            raise BadInputError(f'{where}: no column is headed "{heading.text}". It has: {found}.')
        elif meant := _misspelt_heading(column, unclaimed):
            units = isinstance(column, NumberColumn) and column.unit and units_like(column.unit)
            raise BadInputError(
                f'{where}: the heading "{meant}" is not understood. Write {column.title}'
                + (f", or end it in one of: {units}." if units else ".")
            )
        elif column.required:
            raise BadInputError(
                f"{where}: there is no column {column.title}, only {found}. {column.if_missing}."
            )


def with_unit(
    where: str,
    column: NumberColumn,
    location: ColumnLocation,
    unit_lines: Sequence[SheetLine],
    titles: Sequence[str],
) -> ColumnLocation:
    """Return the location with its unit, from the heading, the line below it or a legend."""
    beneath = unit_lines[0].cells[location.indices[0]].strip("-") if unit_lines else None
    unit = location.unit or beneath or _unit_in_legend(location.heading, titles)
    if unit and measure_of(unit) == measure_of(column.unit or ""):
        return replace(location, unit=unit)
    problem = f'is in "{unit}", which is not a unit for it' if unit else "has no unit"
    raise BadInputError(
        f'{where}: the column "{location.heading}" {problem}. Head it {column.title},'
        f" or with another of: {units_like(column.unit or '')}."
    )
