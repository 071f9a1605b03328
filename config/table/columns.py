"""The classes with which a caller says which columns to read."""

from dataclasses import KW_ONLY, dataclass
from datetime import date, datetime, time, tzinfo
from math import inf
from typing import Generic, Literal, NamedTuple, TypeVar

from mirab.domain.units import name_words

Value_co = TypeVar("Value_co", covariant=True)

DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True, eq=False)
class Column(Generic[Value_co]):
    """A column to look for in a table. Its subclass says how the cells are read."""

    name: str
    """The heading without its unit. Case, spaces and punctuation do not matter."""
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    """Other headings that are accepted, the most likely first."""
    required: bool = True
    """Whether the table must have the column. `Row` decides whether a cell may be empty."""
    if_missing: str = "Add it"
    """What the error message tells the user to do if a required column is missing."""

    @property
    def title(self) -> str:
        """The heading that messages suggest."""
        return self.name


@dataclass(frozen=True, eq=False)
class TextColumn(Column[str]):
    """A column of text, read as typed but without the spaces around it."""


@dataclass(frozen=True, eq=False)
class NumberColumn(Column[float]):
    """A column of numbers, converted to one unit and checked against a range."""

    unit: str | None = None
    """The unit to which the values are converted. None means a number without a unit."""
    _: KW_ONLY
    least: float = -inf
    most: float = inf

    @property
    def title(self) -> str:
        return "_".join([self.name, *name_words(self.unit or "")])


@dataclass(frozen=True, eq=False)
class DateColumn(Column[date]):
    """A date, in one column or as year, month and day. Any time of day is ignored."""

    _: KW_ONLY
    order: DateOrder | None = None
    """How to read a date such as 03/04/2023, if the user has said so."""


@dataclass(frozen=True, eq=False)
class TimeColumn(Column[datetime]):
    """A date and a time of day, in one column or several."""

    _: KW_ONLY
    zone: tzinfo | None = None
    """The time zone of times that give none. If this is None, those times stay naive."""
    usual_time: time = time(0)
    """The time of day for a cell that has only a date."""
    order: DateOrder | None = None


class Heading(NamedTuple):
    """A column's heading in a file, and its unit. A user gives one if Mirab cannot find them."""

    text: str
    unit: str | None = None
