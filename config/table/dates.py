"""Parse dates and times in the many forms in which people write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property

from mirab.config.table.columns import DateOrder

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(星期|周).")
_TIME_OF_DAY = re.compile(
    r"(?:t|\b|(?<=日))(?P<before>[上下]午)?\s*(?P<h>\d{1,2})[:时](?P<m>\d\d)分?(?::(?P<s>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?P<after>[ap]\.?m\.?)?\s*(?P<utc>z|utc|gmt)?\s*(?P<offset>[-+]\d\d(?::?\d\d)?)?$"
)
_THREE_NUMBERS = re.compile(r"(\d{1,2}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{4}|\d\d)\.?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_YEARS = range(1800, 2300)
_MAX_LENGTH = 60
_HINT = "Write a date like 2023-05-02"

_DateAndTime = tuple[date, time | None]


class DateParser:
    """Parses the dates of one column.

    A date such as 25/04/2023 shows the order of day and month for the others, such as 03/04/2023.
    """

    def __init__(self, cells: Iterable[str], order: DateOrder | None) -> None:
        self._cells = cells
        self._given_order = order

    def parse(self, cell: str) -> _DateAndTime:
        """Return the date, and the time if there is one. A `ValueError` says what to do."""
        if len(cell) > _MAX_LENGTH:
            raise ValueError(_HINT)
        if re.fullmatch(r"(19|20)\d\d-\d\d-\d\d", cell):
            with suppress(ValueError):
                return date.fromisoformat(cell), None
        if serial := _parse_serial(cell):
            return serial
        text, clock, extra_days = _split_off_time(cell)
        if not _THREE_NUMBERS.fullmatch(text):
            return _parse_unambiguous(text) + extra_days, clock
        candidates = {day for order in self._orders if (day := _parse_in_order(text, order))}
        if len(candidates) > 1:
            first, second = (f"{day.day} {day:%B %Y}" for day in sorted(candidates)[:2])
            raise ValueError(f"That could be {first} or {second}, and no date settles it. {_HINT}")
        if not candidates:
            raise ValueError(f"That is no date in the order that the others have. {_HINT}")
        return candidates.pop() + extra_days, clock

    @cached_property
    def _orders(self) -> Sequence[DateOrder]:
        """The orders of day, month and year that fit the column's dates best."""
        if self._given_order:
            return [self._given_order]
        texts = {text for cell in self._cells if _THREE_NUMBERS.fullmatch(text := _date_part(cell))}
        dotted = all("." in text for text in texts)  # nobody writes the month first with dots
        orders: tuple[DateOrder, ...] = ("dmy", "ymd") if dotted else ("dmy", "mdy", "ymd")
        days = {o: [day for text in texts if (day := _parse_in_order(text, o))] for o in orders}
        # With two-digit years, the wrong order scatters one season over decades.
        fit = {order: (len(days[order]), -len({d.year for d in days[order]})) for order in orders}
        return [order for order in orders if fit[order] == max(fit.values())]


def date_from_parts(parts: Sequence[str]) -> date:
    """Return the date for a year, a month and a day, or for a year and a day of that year."""
    with suppress(ValueError, OverflowError):
        year, *rest = (int(re.sub(r"[.,]0+$", "", part)) for part in parts)
        day = date(year, *rest) if len(rest) == 2 else date(year, 1, 1) + timedelta(rest[0] - 1)
        if day.year == year and year in _YEARS:
            return day
    raise ValueError("There is no such day. Mend it, with the year in four digits")


def parse_time_of_day(cell: str) -> timedelta:
    """Parse a time that has a column of its own: 14:30, 1430, or the hour alone."""
    if re.fullmatch(r"\d{1,4}", cell):
        cell = f"{cell}:00" if len(cell) <= 2 else f"{cell[:-2]}:{cell[-2:]}"
    rest, clock, extra_days = _split_off_time(cell)
    if rest or clock is None or clock.tzinfo:
        raise ValueError("Write the time of day like 14:30")
    return extra_days + timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second)


def _parse_serial(cell: str) -> _DateAndTime | None:
    """Parse a spreadsheet's count of days, or a Unix time in seconds or milliseconds."""
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", cell):
        days = float(cell.replace(",", "."))
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(days * 86_400))
        return moment.date(), None if days.is_integer() else moment.time()
    if re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", cell):
        moment = datetime.fromtimestamp(int(cell[:10]), UTC)
        return moment.date(), moment.timetz()
    return None


def _date_part(cell: str) -> str:
    plain = unicodedata.normalize("NFKC", cell[:_MAX_LENGTH]).casefold()
    return _WEEKDAY.sub("", _TIME_OF_DAY.sub("", plain)).strip(" ,'()")


def _split_off_time(cell: str) -> tuple[str, time | None, timedelta]:
    """Return the date's text, the time, and the day to add to the date if the time is 24:00."""
    found = _TIME_OF_DAY.search(unicodedata.normalize("NFKC", cell).casefold())
    if not found:
        return _date_part(cell), None, timedelta(0)
    hour = int(found["h"])
    if half := found["before"] or found["after"]:
        hour = hour % 12 + (12 if half[0] in "p下" else 0)
    extra_days = int(hour == 24 and found["m"] == "00")
    zone = found["offset"] or ("Z" if found["utc"] else "")
    try:
        clock = time.fromisoformat(
            f"{hour - 24 * extra_days:02}:{found['m']}:{found['s'] or '00'}{zone}"
        )
    except ValueError:
        raise ValueError("There is no such time of day. Write it like 14:30") from None
    return _date_part(cell), clock, timedelta(extra_days)


def _parse_unambiguous(text: str) -> date:
    """Parse a date whose order is clear, because the year comes first or the month is a word."""
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text))
    numbers = [part for part in parts if part.isdigit()]
    names = [part for part in parts if len(part) >= 3 and not part.isdigit()]
    months = [i for i, month in enumerate(_MONTHS, 1) for name in names if month.startswith(name)]
    if len(parts) == len(numbers) == 3 and len(numbers[0]) == 4:
        return date_from_parts(numbers)
    if len(parts) == 1 and len(text) == 8:
        return date_from_parts([text[:4], text[4:6], text[6:]])
    if len(parts) == 3 and len(numbers) == 2 and months:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return date_from_parts([str(_full_year(year)), str(months[0]), day])
    raise ValueError(_HINT)


def _parse_in_order(text: str, order: DateOrder) -> date | None:
    parts = dict(zip(order, re.findall(r"\d+", text), strict=True))
    with suppress(ValueError):
        if _full_year(parts["y"]) in _YEARS:
            return date(_full_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    return None


def _full_year(digits: str) -> int:
    """Return a year in full. Two digits are read as POSIX reads them: 1969 to 2068."""
    return int(digits) + (0 if len(digits) != 2 else 1900 if int(digits) >= 69 else 2000)
