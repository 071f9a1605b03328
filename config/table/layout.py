"""Tells a table's headings, units and data from the titles and notes around them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, islice, takewhile
from pathlib import Path

from mirab.config.errors import BadInputError
from mirab.config.table.columns import Column, Heading, NumberColumn
from mirab.config.table.header import (
    ColumnLocation,
    Places,
    candidates,
    locate,
    near_miss,
    unit_in_legend,
)
from mirab.config.table.sheet import MOST_LINES, Sheet, SheetLine, sheets
from mirab.domain.units import measure_of, squash, units_like

_NUMERIC = re.compile(r"[-+\d.,/: ]+")
_TOTALS = {"total", "totals", "sum", "grandtotal", "合计", "总计"}


@dataclass(frozen=True)
class TableLayout:
    places: Places
    lines: list[SheetLine]
    """The data, each line as wide as the headings."""
    titles: tuple[str, ...]
    separator: str | None


def find_layout(
    path: Path, columns: Sequence[Column[object]], stated: Mapping[str, Heading]
) -> TableLayout:
    sheet, header, places = _find_header(path, columns, stated)
    if header.is_unclosed:
        raise _unclosed(path, header)
    where = f"{path}, line {header.number}"
    _check_columns(where, header, places, columns, stated)
    above = [line for line in sheet.top if line.number < header.number]
    titles = tuple((sheet.separator or " ").join(line.cells).strip(",;\t ") for line in above)
    below = _lines_below(path, sheet, len(above) + 1, len(header.cells))
    unit_lines = _unit_lines(below[:2], places)
    for column, place in places.items():
        if isinstance(column, NumberColumn) and column.unit:
            places[column] = _with_unit(where, column, place, unit_lines, titles)
    lines = list(_data(path, header, below[len(unit_lines) :], sheet.separator))
    return TableLayout(places, _without_footer(lines, places), titles, sheet.separator)


def _find_header(
    path: Path, columns: Sequence[Column[object]], stated: Mapping[str, Heading]
) -> tuple[Sheet, SheetLine, Places]:
    """The first line that names the most columns, under any separator or on any worksheet."""
    best: tuple[Sheet, SheetLine, Places] | None = None
    for sheet in sheets(path):
        if sheet.separator == " " and best and len(best[1].cells) > 1 and best[2]:
            break
        for line in sheet.top:
            is_data = sum(bool(_NUMERIC.fullmatch(c)) for c in line.cells) > len(line.cells) / 2
            places = {} if is_data else locate(line.cells, columns, stated)
            if best is None or len(places) > len(best[2]):
                best = sheet, line, places
        if best and len(best[2]) == len(columns):
            break
    if best is None or not best[2]:
        wanted = [column for column in columns if column.required] or columns
        titles = ",".join(stated.get(c.name, Heading(c.title)).text for c in wanted)
        problem = "is empty" if best is None else "has no headings that Mirab knows"
        raise BadInputError(f"{path} {problem}. Begin it with a line such as: {titles}")
    return best


def _check_columns(
    where: str,
    header: SheetLine,
    places: Places,
    columns: Sequence[Column[object]],
    stated: Mapping[str, Heading],
) -> None:
    taken = {index for place in places.values() for index in place.indices}
    unclaimed = [cell for index, cell in enumerate(header.cells) if cell and index not in taken]
    found = ", ".join(filter(None, header.cells))[:300]
    for column in columns:
        if place := places.get(column):
            twins = [cell for cell in unclaimed if squash(cell) == squash(place.heading)]
            if any(candidates(twins, column)):
                raise BadInputError(f'{where}: two columns are headed "{twins[0]}". Keep one.')
        elif heading := stated.get(column.name):
            raise BadInputError(f'{where}: no column is headed "{heading.text}". It has: {found}.')
        elif meant := near_miss(column, unclaimed):
            units = isinstance(column, NumberColumn) and column.unit and units_like(column.unit)
            raise BadInputError(
                f'{where}: the heading "{meant}" is not understood. Write {column.title}'
                + (f", or end it in one of: {units}." if units else ".")
            )
        elif column.required:
            raise BadInputError(
                f"{where}: there is no column {column.title}, only {found}. {column.if_missing}."
            )


def _unit_lines(lines: Sequence[SheetLine], places: Places) -> list[SheetLine]:
    """Loggers put a line of units under the headings, and Campbell's a second line too."""

    def is_wordy(line: SheetLine) -> bool:
        return not any(re.match(r"[-+.,]?\d", line.cells[p.indices[0]]) for p in places.values())

    wordy = list(takewhile(is_wordy, lines))
    return wordy if wordy and any(map(measure_of, wordy[0].cells)) else []


def _with_unit(
    where: str,
    column: NumberColumn,
    place: ColumnLocation,
    unit_lines: Sequence[SheetLine],
    titles: Sequence[str],
) -> ColumnLocation:
    beneath = unit_lines[0].cells[place.indices[0]].strip("-") if unit_lines else None
    unit = place.unit or beneath or unit_in_legend(place.heading, titles)
    if unit and measure_of(unit) == measure_of(column.unit or ""):
        return replace(place, unit=unit)
    problem = f'is in "{unit}", which is not a unit for it' if unit else "has no unit"
    raise BadInputError(
        f'{where}: the column "{place.heading}" {problem}. Head it {column.title},'
        f" or with another of: {units_like(column.unit or '')}."
    )


def _lines_below(path: Path, sheet: Sheet, skipped: int, width: int) -> list[SheetLine]:
    lines = [*sheet.top, *islice(sheet.rest, MOST_LINES)]
    if len(lines) > MOST_LINES:
        raise BadInputError(f"{path} is over the limit of {MOST_LINES:,} lines. Shorten it.")
    for line in lines[skipped:]:
        line.cells.extend([""] * (width - len(line.cells)))
    return lines[skipped:]


def _data(
    path: Path, header: SheetLine, lines: Sequence[SheetLine], separator: str | None
) -> Iterator[SheetLine]:
    width = len(list(dropwhile(lambda cell: not cell, reversed(header.cells))))
    for line in lines:
        if line.is_unclosed:
            raise _unclosed(path, line)
        first = line.cells[0]
        is_note = re.match("#[# ]", first) or (first.startswith("#") and not any(line.cells[1:]))
        if is_note or line.cells[:width] == header.cells[:width]:
            continue
        if first == header.cells[0] == "time":
            return  # Open-Meteo exports its hours and its days as two tables in one file.
        if separator and any(line.cells[len(header.cells) :]):
            raise BadInputError(
                f"{path}, line {line.number}: it has more cells than there are headings."
                f' Put quotation marks around any value with "{separator}" in it.'
            )
        yield line


def _unclosed(path: Path, line: SheetLine) -> BadInputError:
    return BadInputError(f"{path}, line {line.number}: a quotation mark is never closed. Mend it.")


def _without_footer(lines: list[SheetLine], places: Places) -> list[SheetLine]:
    """A closing line of totals is no row, and nor is a closing sentence."""

    def is_footer(line: SheetLine) -> bool:
        filled = [cell for cell in line.cells if cell]
        is_sentence = len(filled) == 1 < len(places) and len(filled[0].split()) > 2
        return squash(filled[0]) in _TOTALS or (is_sentence and filled[0][0].isalpha())

    while lines and is_footer(lines[-1]):
        lines.pop()
    return lines
