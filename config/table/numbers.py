"""Numbers as spreadsheets and loggers write them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from math import isfinite

from mirab.config.table.columns import NumberColumn
from mirab.domain.units import convert, measure_of

BLANKS = {"", "-", "--", "---", "–", "—", "/", "?", "m", "na", "n/a", "#n/a", "nan", "null", "none"}
_MISSING_CODES = {99.9, 99, 999, 999.9, 6999, 7999, 9999, 9999.9, 32766, 99999, 999999}

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_AMOUNT = re.compile(r"[$€£¥]?\s*([-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)\s*(.*?)\s*[$€£¥元]?")
_GROUPING = {".": ",", ",": "."}
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_LONGEST = 40
_CURE = "Write a number, or leave the cell empty"


class Numbers:
    """Reads one table's numbers. The plain ones settle whether 1,234 is one or a thousand."""

    def __init__(self, cells: Iterable[str], separator: str | None) -> None:
        self._cells = cells
        self._separator = separator

    def read(self, cell: str, column: NumberColumn, unit: str | None) -> float | None:
        """The value in the column's own unit. A `ValueError` gives the cure."""
        if cell.casefold() in BLANKS:
            return None
        written, unit = self._amount(cell, unit)
        value = convert(written, unit, column.unit) if unit and column.unit else written
        possible = column.least <= value <= column.most
        if abs(written) in _MISSING_CODES and (not possible or written <= -999):
            return None
        if not possible:
            raise ValueError(f"It must be {_limits(column)}; check the value and its unit")
        return value

    def _amount(self, cell: str, unit: str | None) -> tuple[float, str | None]:
        """The number, and its unit: the cell's own if it has one, or else the column's."""
        plain = unicodedata.normalize("NFKC", cell).replace("−", "-")
        found = len(plain) <= _LONGEST and _AMOUNT.fullmatch(_GROUPING_SPACE.sub("", plain))
        if not found or (found[2] and not (unit and measure_of(found[2]) == measure_of(unit))):
            raise ValueError(_CURE)
        return self._number(found[1]), found[2] or unit

    def _number(self, digits: str) -> float:
        for mark in self._marks(digits):
            if _WITH_MARK[mark].fullmatch(digits):
                value = float(digits.replace(_GROUPING[mark], "").replace(mark, "."))
                if isfinite(value):
                    return value
        raise ValueError(_CURE)

    def _marks(self, digits: str) -> str:
        """The decimal marks that these digits may be using."""
        if not _EITHER_WAY.fullmatch(digits):
            return ".,"
        if len(self._marks_in_use) == 1:
            return self._marks_in_use
        if "." in digits and not self._marks_in_use and self._separator != ";":
            return "."
        whole, decimal = re.sub("[.,]", "", digits), digits.replace(",", ".") + "0"
        raise ValueError(f"That could be {whole} or {decimal}. Write the one that is meant")

    @cached_property
    def _marks_in_use(self) -> str:
        marks = set()
        for cell in self._cells:
            fitting = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(cell)]
            if len(fitting) == 1 and len(cell) > 1:
                marks.update(fitting)
        return "".join(marks)


def _limits(column: NumberColumn) -> str:
    unit = f" {column.unit}" if column.unit else ""
    if not isfinite(column.most):
        return f"{column.least:g}{unit} or more"
    if not isfinite(column.least):
        return f"{column.most:g}{unit} or less"
    return f"from {column.least:g} to {column.most:g}{unit}"
