"""Write CSV in which a spreadsheet keeps text as text."""

import csv
import re
from collections.abc import Iterable, Sequence
from io import StringIO
from typing import TextIO

Cell = str | int | float | None

# Text that a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NEEDS_APOSTROPHE = re.compile(
    r"\s*[=+\-@＝＋－＠]|[\t\r]|\s*(\.?\d[\d\s.,/:%e+-]*|true|false)\s*$", re.IGNORECASE
)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.+-]*)?")


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> int:
    """Write the rows, and return how many there were. Open the file with `newline=""`, as UTF-8.

    Pass numbers as numbers. Text gets a leading apostrophe if a spreadsheet would take it for
    something else. Only ISO dates and times are left for the spreadsheet to recognise.
    """
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    file.write("\ufeff")
    writer = csv.writer(file)
    writer.writerow(map(_as_text, header))
    count = 0
    for row in rows:
        writer.writerow(map(_as_text, row))
        count += 1
    return count


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Return what `write_csv` would write."""
    text = StringIO(newline="")
    write_csv(text, header, rows)
    return text.getvalue()


def _as_text(cell: Cell) -> Cell:
    if isinstance(cell, str) and _NEEDS_APOSTROPHE.match(cell) and not _ISO_TIME.fullmatch(cell):
        return f"'{cell}"
    return cell
