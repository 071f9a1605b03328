"""From a file and the columns wanted to typed rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from mirab.config.errors import BadInputError
from mirab.config.table.columns import Column, DateColumn, Heading, NumberColumn, TimeColumn
from mirab.config.table.dates import Dates, clock_apart, from_parts
from mirab.config.table.header import ColumnLocation
from mirab.config.table.layout import TableLayout, find_layout
from mirab.config.table.numbers import BLANKS, Numbers
from mirab.config.table.sheet import SheetLine

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Row:
    path: Path
    line: int
    _values: Mapping[Column[object], object]

    def get(self, column: Column[Value]) -> Value | None:
        """None if the cell is empty, holds a missing-value code, or the column is absent."""
        return cast("Value | None", self._values.get(column))

    def __getitem__(self, column: Column[Value]) -> Value:
        """A value that must be there."""
        if (value := self.get(column)) is None:
            raise self.error(f"{column.title} has no value. Fill it in.")
        return value

    def error(self, problem_and_cure: str) -> BadInputError:
        return BadInputError(f"{self.path}, line {self.line}: {problem_and_cure}")


@dataclass(frozen=True)
class Table:
    rows: tuple[Row, ...]
    """In the file's order. There may be none."""
    headings: Mapping[Column[object], Heading]
    """The columns that the file has, as it heads them."""
    titles: tuple[str, ...]
    """The lines above the headings."""

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)


def read_table(
    path: Path, columns: Sequence[Column[object]], headings: Mapping[str, Heading] | None = None
) -> Table:
    """Read the wanted columns and ignore the others. `headings` is the user's map, by name."""
    layout = find_layout(path, columns, headings or {})
    numbers = Numbers((cell for line in layout.lines for cell in line.cells), layout.separator)
    readers = {
        column: _reader(column, place, layout, numbers) for column, place in layout.places.items()
    }

    def read(line: SheetLine) -> Row:
        values = {}
        for column, reader in readers.items():
            try:
                values[column] = reader(line.cells)
            except ValueError as cure:
                place = layout.places[column]
                cell = " ".join(line.cells[index] for index in place.indices)[:60]
                raise BadInputError(
                    f'{path}, line {line.number}: {place.heading} is "{cell}". {cure}.'
                ) from None
        return Row(path, line.number, values)

    return Table(
        tuple(map(read, layout.lines)),
        {column: Heading(place.heading, place.unit) for column, place in layout.places.items()},
        layout.titles,
    )


def _reader(
    column: Column[object], place: ColumnLocation, layout: TableLayout, numbers: Numbers
) -> Callable[[Sequence[str]], object]:
    index = place.indices[0]
    if isinstance(column, NumberColumn):
        number = cache(lambda cell: numbers.read(cell, column, place.unit))
        return lambda cells: number(cells[index])
    if isinstance(column, DateColumn | TimeColumn):
        dates = Dates((line.cells[index] for line in layout.lines), column.order)
        return lambda cells: _when(cells, column, place, dates)
    return lambda cells: cells[index] or None


def _when(
    cells: Sequence[str], column: DateColumn | TimeColumn, place: ColumnLocation, dates: Dates
) -> object:
    parts = [cells[index] for index in place.indices]
    if all(part.casefold() in BLANKS for part in parts):
        return None
    day, clock = dates.read(parts[0]) if len(parts) == 1 else (from_parts(parts), None)
    if isinstance(column, DateColumn):
        return day
    if place.clock is not None and cells[place.clock] and clock in (None, time(0)):
        moment = datetime.combine(day, time(0)) + clock_apart(cells[place.clock])
    else:
        moment = datetime.combine(day, column.usual_time if clock is None else clock)
    return moment.replace(tzinfo=moment.tzinfo or column.zone)
