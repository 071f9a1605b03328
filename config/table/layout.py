"""Separate a table's headings, units and data from the titles and notes around them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import dropwhile, islice, takewhile
from pathlib import Path

from mirab.config.errors import BadInputError
from mirab.config.table.columns import Column, Heading, NumberColumn
from mirab.config.table.header import Locations, check_columns, locate_columns, with_unit
from mirab.config.table.sheet import MAX_LINES, Sheet, SheetLine, read_sheets
from mirab.domain.units import measure_of, name_key

_NUMERIC = re.compile(r"[-+\d.,/: ]+")
_TOTALS = {"total", "totals", "sum", "grandtotal", "合计", "总计"}


@dataclass(frozen=True)
class TableLayout:
    """The parts of a table: where its columns are, its data, and the lines above its headings."""

    locations: Locations
    lines: list[SheetLine]
    """The lines of data. Each is at least as wide as the headings."""
    titles: tuple[str, ...]
    separator: str | None


def find_layout(
    path: Path, columns: Sequence[Column[object]], user_headings: Mapping[str, Heading]
) -> TableLayout:
    """Find the headings and the data in a file. Raise `BadInputError` if that is not possible."""
    sheet, header, locations = _find_header(path, columns, user_headings)
    if header.is_unclosed:
        raise _unclosed_quote_error(path, header)
    where = f"{path}, line {header.number}"
    check_columns(where, header, locations, columns, user_headings)
    above = [line for line in sheet.top if line.number < header.number]
    titles = tuple((sheet.separator or " ").join(line.cells).strip(",;\t ") for line in above)
    below = _lines_below(path, sheet, len(above) + 1, len(header.cells))
    unit_lines = _unit_lines(below[:2], locations)
    for column, location in locations.items():
        if isinstance(column, NumberColumn) and column.unit:
            locations[column] = with_unit(where, column, location, unit_lines, titles)
    lines = list(_data_lines(path, header, below[len(unit_lines) :], sheet.separator))
    return TableLayout(locations, _without_footer(lines, locations), titles, sheet.separator)


def _find_header(
    path: Path, columns: Sequence[Column[object]], user_headings: Mapping[str, Heading]
) -> tuple[Sheet, SheetLine, Locations]:
    """Return the first line that names the most columns, with any separator or on any worksheet."""
    best: tuple[Sheet, SheetLine, Locations] | None = None
    for sheet in read_sheets(path):
        if sheet.separator == " " and best and len(best[1].cells) > 1 and best[2]:
            break
        for line in sheet.top:
            is_data = sum(bool(_NUMERIC.fullmatch(c)) for c in line.cells) > len(line.cells) / 2
            locations = {} if is_data else locate_columns(line.cells, columns, user_headings)
            if best is None or len(locations) > len(best[2]):
                best = sheet, line, locations
        if best and len(best[2]) == len(columns):
            break
    if best is None or not best[2]:
        wanted = [column for column in columns if column.required] or columns
        titles = ",".join(user_headings.get(c.name, Heading(c.title)).text for c in wanted)
        problem = "is empty" if best is None else "has no headings that Mirab knows"
        raise BadInputError(f"{path} {problem}. Begin it with a line such as: {titles}")
    return best


def _unit_lines(lines: Sequence[SheetLine], locations: Locations) -> list[SheetLine]:
    """Return the lines of units under the headings. Loggers write one, and Campbell's write two."""

    def has_no_numbers(line: SheetLine) -> bool:
        return not any(re.match(r"[-+.,]?\d", line.cells[p.indices[0]]) for p in locations.values())

    text_lines = list(takewhile(has_no_numbers, lines))
    return text_lines if text_lines and any(map(measure_of, text_lines[0].cells)) else []


def _lines_below(path: Path, sheet: Sheet, skipped: int, width: int) -> list[SheetLine]:
    lines = [*sheet.top, *islice(sheet.rest, MAX_LINES)]
    if len(lines) > MAX_LINES:
        raise BadInputError(f"{path} is over the limit of {MAX_LINES:,} lines. Shorten it.")
    for line in lines[skipped:]:
        line.cells.extend([""] * (width - len(line.cells)))
    return lines[skipped:]


def _data_lines(
    path: Path, header: SheetLine, lines: Sequence[SheetLine], separator: str | None
) -> Iterator[SheetLine]:
    width = len(list(dropwhile(lambda cell: not cell, reversed(header.cells))))
    for line in lines:
        if line.is_unclosed:
            raise _unclosed_quote_error(path, line)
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


def _unclosed_quote_error(path: Path, line: SheetLine) -> BadInputError:
    return BadInputError(f"{path}, line {line.number}: a quotation mark is never closed. Mend it.")


def _without_footer(lines: list[SheetLine], locations: Locations) -> list[SheetLine]:
    """Remove the totals and sentences at the end of a table, which are not rows."""

    def is_footer(line: SheetLine) -> bool:
        filled = [cell for cell in line.cells if cell]
        is_sentence = len(filled) == 1 < len(locations) and len(filled[0].split()) > 2
        return name_key(filled[0]) in _TOTALS or (is_sentence and filled[0][0].isalpha())

    while lines and is_footer(lines[-1]):
        lines.pop()
    return lines
