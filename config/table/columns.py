"""How a caller says which columns it wants."""

from dataclasses import KW_ONLY, dataclass
from datetime import date, datetime, time, tzinfo
from math import inf
from typing import Generic, Literal, NamedTuple, TypeVar

from mirab.domain.units import words

Value_co = TypeVar("Value_co", covariant=True)

DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True, eq=False)
class Column(Generic[Value_co]):
    name: str
    """Its heading without the unit. Case, spaces and punctuation do not matter."""
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    """Other headings, the likeliest first."""
    required: bool = True
    """Whether the table must have it. Whether a cell may be empty is for `Row` to say."""
    if_missing: str = "Add it"

    @property
    def title(self) -> str:
        """The heading that messages suggest."""
        return self.name


@dataclass(frozen=True, eq=False)
class TextColumn(Column[str]):
    """Text as typed, without the spaces around it."""


@dataclass(frozen=True, eq=False)
class NumberColumn(Column[float]):
    unit: str | None = None
    """What it is converted to from the unit in the heading; None for a pure number."""
    _: KW_ONLY
    least: float = -inf
    most: float = inf

    @property
    def title(self) -> str:
        return "_".join([self.name, *words(self.unit or "")])


@dataclass(frozen=True, eq=False)
class DateColumn(Column[date]):
    """A date, in one column or as year, month and day. A time of day beside it is dropped."""

    _: KW_ONLY
    order: DateOrder | None = None
    """How to read 03/04/2023, where the user has said."""


@dataclass(frozen=True, eq=False)
class TimeColumn(Column[datetime]):
    """A date and a time of day, in one column or several."""

    _: KW_ONLY
    zone: tzinfo | None = None
    """The zone of times that name none. Without it they stay naive."""
    usual_time: time = time(0)
    """The time of a bare date."""
    order: DateOrder | None = None


class Heading(NamedTuple):
    """The user's word on where a column is, for files whose headings say too little."""

    text: str
    unit: str | None = None
