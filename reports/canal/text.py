"""A timetable as plain text, for a message."""

from collections.abc import Iterator

from mirab.domain import dates
from mirab.domain.phrases import Language, Translatable, phrase, translate
from mirab.domain.timetable import Timetable
from mirab.reports.canal import words


def timetable_text(timetable: Timetable, language: Language, outlet: str | None = None) -> str:
    """The keeper's moves, or one outlet's turns."""
    lines = _keeper_lines(timetable) if outlet is None else _outlet_lines(timetable, outlet)
    title = words.title_words(timetable, outlet)
    return "\n".join(translate(line, language) for line in (title, *lines))


def _keeper_lines(timetable: Timetable) -> Iterator[Translatable]:
    if not timetable.moves:
        yield phrase("No gate is to be moved.")
    for day, moves in timetable.moves_by_day().items():
        yield ""
        yield dates.weekday_date(day)
        for move in moves:
            time = words.clock_words(timetable, move.time)
            yield phrase("{time} {move}", time=time, move=words.move_words(move))
    if shortage := words.shortage_words(timetable):
        yield ""
        yield shortage
        yield from map(words.cut_words, timetable.cuts)


def _outlet_lines(timetable: Timetable, outlet: str) -> Iterator[Translatable]:
    turns = [words.turn_words(timetable, turn) for turn in timetable.turns_of(outlet)]
    yield from turns or [phrase("No turn in this rotation.")]
    yield from map(words.cut_words, timetable.cuts_of(outlet))
