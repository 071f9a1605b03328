"""Split a CSV or xlsx file into lines of cells, without interpreting them."""

import csv
import re
from collections.abc import Iterator
from io import BytesIO, StringIO
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from mirab.config.errors import BadInputError
from mirab.config.text import LIMIT_MB, decode, read_bytes

MAX_LINES = 200_000
TOP_LINES = 100
"""The headings must be within this many lines, not counting empty ones."""

_SEPARATORS = (",", ";", "\t", "|", "，", " ")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNPACKED_LIMIT_MB = 5 * LIMIT_MB
_MAX_COLUMNS = 500
_END = "\0"  # decoded text never holds it


class SheetLine(NamedTuple):
    """The cells of one line, and the line's number in the file."""

    number: int
    cells: list[str]
    is_unclosed: bool = False
    """Whether a quotation mark on this line is never closed."""


class Sheet(NamedTuple):
    """One way to read a file: a worksheet, or the text split at one separator."""

    top: list[SheetLine]
    rest: Iterator[SheetLine]
    separator: str | None


def read_sheets(path: Path) -> Iterator[Sheet]:
    """Yield each worksheet of a workbook, or a text file split at each possible separator."""
    content = read_bytes(path)
    if content.startswith(_OLD_EXCEL):
        raise BadInputError(f"{path} is an old or locked Excel file. Save it as xlsx or CSV.")
    if content.startswith(_ZIP):
        yield from _worksheets(content, path)
        return
    text = decode(content, path)
    for separator in _SEPARATORS:
        if separator == "," or separator in text:
            lines = _split(text, separator)
            yield Sheet(list(islice(lines, TOP_LINES)), lines, separator)


def _split(text: str, separator: str) -> Iterator[SheetLine]:
    reader = csv.reader(StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells != [_END] and any(cells := [_clean(cell) for cell in cells[:_MAX_COLUMNS]]):
                yield SheetLine(number, cells, cells[-1].endswith(_END))
            number = reader.line_num + 1
    except csv.Error:
        yield SheetLine(number, ['"'], is_unclosed=True)


def _clean(cell: str) -> str:
    """Remove spaces, and the ="007" with which exports stop a spreadsheet from making a number."""
    cell = cell.replace("\xa0", " ").strip().strip("\u200b")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _worksheets(content: bytes, path: Path) -> Iterator[Sheet]:
    try:
        import openpyxl
    except ImportError:
        raise BadInputError(
            f"{path} is a workbook. Save it as CSV, or run: pip install 'mirab[xlsx]'"
        ) from None
    try:
        unpacked = sum(part.file_size for part in ZipFile(BytesIO(content)).infolist())
        if unpacked > _UNPACKED_LIMIT_MB * 1_000_000:
            raise BadInputError(
                f"{path} unpacks to over {_UNPACKED_LIMIT_MB} MB. Leave out what is unused."
            )
        for sheet in openpyxl.load_workbook(BytesIO(content), True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs write them wrong
            rows = (
                SheetLine(number, [_as_text(c.value, c.number_format) for c in row[:_MAX_COLUMNS]])
                for number, row in enumerate(sheet.iter_rows(), 1)
            )
            lines = list(islice((line for line in rows if any(line.cells)), MAX_LINES + 1))
            yield Sheet(lines[:TOP_LINES], iter(lines[TOP_LINES:]), None)
    except (BadZipFile, KeyError, OSError, SyntaxError, TypeError, ValueError):
        raise BadInputError(
            f"{path} is not an xlsx workbook, or is damaged. Save it again, or as CSV."
        ) from None


def _as_text(value: object, number_format: str | None) -> str:
    if isinstance(value, int | float) and "%" in re.sub(r'".*?"|\\.', "", number_format or ""):
        return f"{100 * value:.13g}%"
    if isinstance(value, float) and not value.is_integer():
        # The exponent stops the point in 1.234 from being read as a thousands separator.
        return f"{value}e0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", str(value)) else str(value)
    if isinstance(value, float):
        return str(int(value))
    return "" if value is None else str(value).strip()
