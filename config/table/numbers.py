"""Parse numbers in the forms in which spreadsheets and loggers write them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from math import isfinite

from mirab.config.table.columns import NumberColumn
from mirab.domain.phrases import quantity
from mirab.domain.units import convert, measure_of

BLANKS = {"", "-", "--", "---", "–", "—", "/", "?", "m", "na", "n/a", "#n/a", "nan", "null", "none"}
_MISSING_CODES = {99.9, 99, 999, 999.9, 6999, 7999, 9999, 9999.9, 32766, 99999, 999999}

_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PATTERN_BY_MARK = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_AMOUNT = re.compile(r"[$€£¥]?\s*([-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)\s*(.*?)\s*[$€£¥元]?")
_GROUPING = {".": ",", ",": "."}
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_MAX_LENGTH = 40
_HINT = "Write a number, or leave the cell empty"


class NumberParser:
    """Parses the numbers of one table.

    The numbers with a clear decimal mark show whether 1,234 is about one or about a thousand.
    """

    def __init__(self, cells: Iterable[str], separator: str | None) -> None:
        self._cells = cells
        self._separator = separator

    def parse(self, cell: str, column: NumberColumn, unit: str | None) -> float | None:
        """Return the value in the column's unit, or None. A `ValueError` says what to do."""
        if cell.casefold() in BLANKS:
            return None
        written, unit = self._amount(cell, unit)
        value = convert(written, unit, column.unit) if unit and column.unit else written
        possible = column.least <= value <= column.most
        if abs(written) in _MISSING_CODES and (not possible or written <= -999):
            return None
        if not possible:
            raise ValueError(f"It must be {_describe_range(column)}; check the value and its unit")
        return value

    def _amount(self, cell: str, unit: str | None) -> tuple[float, str | None]:
        """Return the number and its unit, which is the cell's own if it has one."""
        plain = unicodedata.normalize("NFKC", cell).replace("−", "-")
        found = len(plain) <= _MAX_LENGTH and _AMOUNT.fullmatch(_GROUPING_SPACE.sub("", plain))
        if not found or (found[2] and not (unit and measure_of(found[2]) == measure_of(unit))):
            raise ValueError(_HINT)
        return self._number(found[1]), found[2] or unit

    def _number(self, digits: str) -> float:
        for mark in self._possible_marks(digits):
            if _PATTERN_BY_MARK[mark].fullmatch(digits):
                value = float(digits.replace(_GROUPING[mark], "").replace(mark, "."))
                if isfinite(value):
                    return value
        raise ValueError(_HINT)

    def _possible_marks(self, digits: str) -> str:
        """Return the decimal marks that these digits may be using."""
        if not _AMBIGUOUS.fullmatch(digits):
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
            fitting = [mark for mark, form in _PATTERN_BY_MARK.items() if form.fullmatch(cell)]
            if len(fitting) == 1 and len(cell) > 1:
                marks.update(fitting)
        return "".join(marks)


def _describe_range(column: NumberColumn) -> str:
    form, bare = (f"g {column.unit}", f"g ({column.unit})") if column.unit else ("g", "g")
    if not isfinite(column.most):
        return f"{quantity(column.least, form)} or more"
    if not isfinite(column.least):
        return f"{quantity(column.most, form)} or less"
    return f"from {quantity(column.least, bare)} to {quantity(column.most, form)}"
