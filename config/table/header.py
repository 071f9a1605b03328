"""Finds each wanted column among a table's headings, and its unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from mirab.config.table.columns import Column, DateColumn, Heading, NumberColumn, TimeColumn
from mirab.domain.units import measure_of, squash, words

_YEAR, _MONTH = ("year", "yr", "yyyy", "年", "年份"), ("month", "mo", "mon", "mm", "月", "月份")
_DAY, _DAY_OF_YEAR = ("day", "dy", "dd", "日"), ("doy", "dayofyear", "jday", "julianday")
_DATE, _CLOCK = ("date", "日期"), ("time", "hour", "hr", "时间", "时刻")
_STAMP = (*_DATE, "datetime", "timestamp", "time", "day", "时间", "日期时间", "datum", "fecha")

# After a column's name these mark another column, not a unit that we do not know.
_QUALIFIERS = {
    "dir", "direction", "gust", "gusts", "chill", "max", "min", "mean", "avg", "qc", "flag",
    "probability", "rate", "hours", "days", "total", "note", "notes", "source", "type", "id",
}  # fmt: skip


@dataclass(frozen=True)
class ColumnLocation:
    """Where a column is."""

    indices: tuple[int, ...]
    """One, but for a date in parts."""
    heading: str
    unit: str | None = None
    clock: int | None = None
    """The index of a time of day that stands apart from its date."""


Places = dict[Column[object], ColumnLocation]


def locate(
    cells: Sequence[str], columns: Sequence[Column[object]], stated: Mapping[str, Heading]
) -> Places:
    """The columns that this line names, if it is read as the headings."""
    keys = [squash(cell) for cell in cells]
    places: Places = {}
    for column in columns:
        if (heading := stated.get(column.name)) and squash(heading.text) in keys:
            index = keys.index(squash(heading.text))
            unit = heading.unit or _bracketed(cells[index])
            places[column] = ColumnLocation((index,), cells[index], unit, _clock(keys, index))
    for column in columns:
        if column.name not in stated:
            taken = {index for place in places.values() for index in place.indices}
            free = ["" if index in taken else cell for index, cell in enumerate(cells)]
            if place := next(candidates(free, column), None):
                places[column] = place
    return places


def candidates(cells: Sequence[str], column: Column[object]) -> Iterator[ColumnLocation]:
    """The places that could hold a column, the likeliest first."""
    names = [squash(name) for name in (column.name, *column.aliases)]
    if isinstance(column, DateColumn | TimeColumn):
        yield from _date_places(cells, names)
        return
    if isinstance(column, NumberColumn) and column.unit:
        for name in names:
            for index, cell in enumerate(cells):
                unit = squash(cell).removeprefix(name) if squash(cell).startswith(name) else ""
                if unit := _unit_like(unit, column.unit):
                    yield ColumnLocation((index,), cell, unit)
    for name in names:
        for index, cell in enumerate(cells):
            if name in (squash(cell), squash(_before_bracket(cell))):
                yield ColumnLocation((index,), cell, _bracketed(cell))


def _unit_like(text: str, wanted: str) -> str:
    """The unit that ends a heading, which may be written "rain in mm"."""
    fits = (
        unit for unit in (text, text.removeprefix("in")) if measure_of(unit) == measure_of(wanted)
    )
    return next(fits, "")


def _date_places(cells: Sequence[str], names: Sequence[str]) -> Iterator[ColumnLocation]:
    keys = [squash(_before_bracket(cell)) for cell in cells]
    if not set(_DATE) & set(keys):
        for parts in ((_YEAR, _MONTH, _DAY), (_YEAR, _DAY_OF_YEAR)):
            found = [next((keys.index(n) for n in part if n in keys), -1) for part in parts]
            if -1 not in found:
                yield ColumnLocation(tuple(found), "the date", clock=_clock(keys, -1))
    is_stamp = names[0] in _STAMP
    for name in dict.fromkeys([*_DATE, *names, *_STAMP] if is_stamp else names):
        for index in (index for index, key in enumerate(keys) if key == name):
            yield ColumnLocation(
                (index,), cells[index], clock=_clock(keys, index) if is_stamp else None
            )


def _clock(keys: Sequence[str], date_index: int) -> int | None:
    return next((i for i, key in enumerate(keys) if key in _CLOCK and i != date_index), None)


def _before_bracket(heading: str) -> str:
    return re.split(r"[(\[（]", heading)[0]


def _bracketed(heading: str) -> str | None:
    found = re.search(r"[(\[（]([^()\[\]（）]+)[)\]）]\s*$", heading)
    return found[1] if found else None


def unit_in_legend(heading: str, lines_above: Sequence[str]) -> str | None:
    """NASA POWER lists its columns above the table: `WS2M  Wind Speed at 2 Meters (m/s)`."""
    entries = (line for line in lines_above if squash(line.partition(" ")[0]) == squash(heading))
    return next(map(_bracketed, entries), None)


def near_miss(column: Column[object], unclaimed: Sequence[str]) -> str | None:
    """A heading that was surely meant for a column that was not found."""
    if isinstance(column, NumberColumn) and column.unit:
        for heading in unclaimed:
            rest = words(heading)[len(words(column.name)) :]
            named = words(heading)[: len(words(column.name))] == words(column.name)
            if named and len(rest) == 1 and rest[0] not in _QUALIFIERS:
                return heading
    keys = {squash(heading): heading for heading in unclaimed}
    close = get_close_matches(squash(column.title), keys, 1, cutoff=0.87)
    return keys[close[0]] if close else None
