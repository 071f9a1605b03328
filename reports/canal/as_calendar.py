"""A timetable as iCalendar (RFC 5545)."""

import uuid
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from mirab.domain.phrases import Language, Phrase, phrase
from mirab.domain.timetable import Timetable
from mirab.reports.canal import words

_NAMESPACE = uuid.UUID("6f1c0f0e-3d52-4b0b-9a57-5c1f6f4b8e21")
_MOVE_LASTS = timedelta(minutes=5)


class _Entry(NamedTuple):
    subject: tuple[str, str]
    """The gate and what happens to it: what stays the same when the time changes."""
    start: datetime
    end: datetime
    summary: Phrase
    description: Phrase


def timetable_calendar(
    timetable: Timetable,
    language: Language,
    *,
    site: str,
    issued: datetime,
    remind_min: int = 20,
    outlet: str | None = None,
) -> bytes:
    """An event for each of the keeper's moves, or for each of one outlet's turns."""
    from icalendar import Alarm, Calendar, Event

    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//Mirab//Canal timetable//EN")
    calendar.add("x-wr-calname", words.title_words(timetable, outlet).translate(language))
    entries = list(_moves(timetable) if outlet is None else _turns(timetable, outlet))
    # Like events are numbered from the last, since a replan leaves out those that are past.
    to_come = Counter(entry.subject for entry in entries)
    for entry in entries:
        to_come[entry.subject] -= 1
        rotation = site, timetable.canal, timetable.first_start.astimezone(UTC).isoformat()
        identity = "\n".join((*rotation, *entry.subject, str(to_come[entry.subject])))
        event = Event()
        event.add("uid", str(uuid.uuid5(_NAMESPACE, identity)))
        event.add("sequence", timetable.revision)
        event.add("dtstamp", issued.astimezone(UTC))
        event.add("dtstart", entry.start.astimezone(UTC))
        event.add("dtend", entry.end.astimezone(UTC))
        event.add("summary", entry.summary.translate(language))
        event.add("description", entry.description.translate(language))
        if remind_min:
            alarm = Alarm()
            alarm.add("action", "DISPLAY")
            alarm.add("trigger", timedelta(minutes=-remind_min))
            alarm.add("description", entry.summary.translate(language))
            event.add_component(alarm)
        calendar.add_component(event)
    return bytes(calendar.to_ical())


def _moves(timetable: Timetable) -> Iterator[_Entry]:
    for number, move in enumerate(timetable.moves, 1):
        place = phrase(
            "Canal {canal}, move {number}. Make moves of the same minute in this order.",
            canal=timetable.canal,
            number=number,
        )
        end = move.time + _MOVE_LASTS
        yield _Entry((move.gate, move.action), move.time, end, words.move_words(move), place)


def _turns(timetable: Timetable, outlet: str) -> Iterator[_Entry]:
    summary = phrase("Water at outlet {outlet}", outlet=outlet)
    for turn in timetable.turns_of(outlet):
        details = words.turn_words(timetable, turn)
        yield _Entry((outlet, "turn"), turn.open, turn.close, summary, details)
