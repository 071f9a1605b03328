"""Read the wanted columns of a file into rows of typed values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from mirab.config.errors import BadInputError
from mirab.config.table.columns import Column, DateColumn, Heading, NumberColumn, TimeColumn
from mirab.config.table.dates import DateParser, date_from_parts, parse_time_of_day
from mirab.config.table.header import ColumnLocation
from mirab.config.table.layout import TableLayout, find_layout
from mirab.config.table.numbers import BLANKS, NumberParser
from mirab.config.table.sheet import SheetLine

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table, with its file and line number for error messages."""

    path: Path
    line: int
    _values: Mapping[Column[object], object]

    def get(self, column: Column[Value]) -> Value | None:
        """Return a value, or None for an empty cell, a missing-value code or an absent column."""
        return cast("Value | None", self._values.get(column))

    def __getitem__(self, column: Column[Value]) -> Value:
        """Return a value. Raise `BadInputError` if there is none."""
        if (value := self.get(column)) is None:
            raise self.error(f"{column.title} has no value. Fill it in.")
        return value

    def error(self, message: str) -> BadInputError:
        """Return an error whose message starts with this row's file and line."""
        return BadInputError(f"{self.path}, line {self.line}: {message}")


@dataclass(frozen=True)
class Table:
    """The rows of a file, with its headings."""

    rows: tuple[Row, ...]
    """The rows in the file's order. There may be none."""
    headings: Mapping[Column[object], Heading]
    """The wanted columns that the file has, each with its heading in the file."""
    titles: tuple[str, ...]
    """The lines above the headings."""

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)


def read_table(
    path: Path, columns: Sequence[Column[object]], headings: Mapping[str, Heading] | None = None
) -> Table:
    """Read the wanted columns and ignore the others.

    `headings` holds the headings that the user has given, by the name of the column.
    """
    layout = find_layout(path, columns, headings or {})
    numbers = NumberParser((cell for line in layout.lines for cell in line.cells), layout.separator)
    locations = layout.locations
    parsers = {column: _cell_parser(column, layout, numbers) for column in locations}

    def read(line: SheetLine) -> Row:
        values = {}
        for column, parse in parsers.items():
            try:
                values[column] = parse(line.cells)
            except ValueError as error:
                location = locations[column]
                cell = " ".join(line.cells[index] for index in location.indices)[:60]
                raise BadInputError(
                    f'{path}, line {line.number}: {location.heading} is "{cell}". {error}.'
                ) from None
        return Row(path, line.number, values)

    found = {column: Heading(at.heading, at.unit) for column, at in locations.items()}
    return Table(tuple(map(read, layout.lines)), found, layout.titles)


def _cell_parser(
    column: Column[object], layout: TableLayout, numbers: NumberParser
) -> Callable[[Sequence[str]], object]:
    location = layout.locations[column]
    index = location.indices[0]
    if isinstance(column, NumberColumn):
        number = cache(lambda cell: numbers.parse(cell, column, location.unit))
        return lambda cells: number(cells[index])
    if isinstance(column, DateColumn | TimeColumn):
        dates = DateParser((line.cells[index] for line in layout.lines), column.order)
        return lambda cells: _parse_date(cells, column, location, dates)
    return lambda cells: cells[index] or None


def _parse_date(
    row: Sequence[str], column: DateColumn | TimeColumn, location: ColumnLocation, dates: DateParser
) -> object:
    parts = [row[index] for index in location.indices]
    if all(part.casefold() in BLANKS for part in parts):
        return None
    day, clock = dates.parse(parts[0]) if len(parts) == 1 else (date_from_parts(parts), None)
    if isinstance(column, DateColumn):
        return day
    if location.time_index is not None and row[location.time_index] and clock in (None, time(0)):
        moment = datetime.combine(day, time(0)) + parse_time_of_day(row[location.time_index])
    else:
        moment = datetime.combine(day, column.usual_time if clock is None else clock)
    return moment.replace(tzinfo=moment.tzinfo or column.zone)
