"""What the keeper and the farmers are sent: timetables, changes and reminders."""

from datetime import datetime, timedelta
from functools import partial

from mirab.config.canal.layout import CanalLayout
from mirab.daemon.canal.gates.position import same_flow
from mirab.daemon.canal.state import CanalState
from mirab.daemon.publishing.outbox import Audience, Outbox
from mirab.domain.dates import clock_time, date_time
from mirab.domain.phrases import Language, Phrase, phrase
from mirab.domain.timetable import DatedMove, DatedTurn, Timetable
from mirab.reports.canal.text import timetable_text
from mirab.reports.canal.words import move_words
from mirab.storage.ledger import utc_text

_WORTH_TELLING = timedelta(minutes=5)
_STILL_NEWS = timedelta(minutes=5)
"""A reminder is out of date this long after its move."""


class Notifier:
    def __init__(self, layout: CanalLayout, record: CanalState, outbox: Outbox) -> None:
        self._layout = layout
        self._record = record
        self._outbox = outbox
        self._canal = layout.canal.id
        self._warning = timedelta(minutes=layout.canal.remind_min)

    def issued(self, timetable: Timetable) -> None:
        title = phrase("Timetable for {canal}", canal=self._canal)
        for outlet in (None, *(share.outlet for share in timetable.shares)):
            text = partial(timetable_text, timetable, outlet=outlet)
            self._outbox.send(Audience(self._canal, outlet), title, text, expires=timetable.end)

    def changed(self, before: Timetable | None, timetable: Timetable, now: datetime) -> None:
        """Tell those whose turns have moved. With nothing before, every turn has."""
        changes = {
            outlet.id: self._change_words(outlet.id, was, will_be)
            for outlet in self._layout.outlets
            if _differ(
                was := _turns_left(before, outlet.id, now),
                will_be := _turns_left(timetable, outlet.id, now),
                now,
            )
        }
        title = phrase("Timetable for {canal} has changed", canal=self._canal)
        for outlet, change in changes.items():
            text = partial(_with_timetable, [change], timetable, outlet)
            self._outbox.send(Audience(self._canal, outlet), title, text, expires=timetable.end)
        if changes:
            text = partial(_with_timetable, list(changes.values()), timetable, None)
            self._outbox.send(Audience(self._canal), title, text, expires=timetable.end)

    def stopped(self, timetable: Timetable | None, now: datetime) -> None:
        if timetable is None:
            return
        title = phrase("{canal} is stopped", canal=self._canal)
        body = phrase("No water will come until it is resumed. A new timetable will follow then.")
        waiting = {turn.outlet: None for turn in timetable.turns if turn.close > now}
        for outlet in (None, *waiting) if waiting else ():
            self._outbox.send(Audience(self._canal, outlet), title, body, expires=timetable.end)

    def remind(
        self, keepers: list[DatedMove], all_moves: list[DatedMove], now: datetime
    ) -> datetime | None:
        """Send the reminders that are due, withdraw those overtaken, and say when the next is."""
        if not self._warning:
            return None
        farmers = [move for move in all_moves if move.kind == "outlet"]
        farmers = [move for move in farmers if not (move.flow_m3_s and move.from_m3_s)]
        readers = [(Audience(self._canal), move) for move in keepers]
        readers += [(Audience(self._canal, move.gate), move) for move in farmers]
        due = {
            f"{audience}/{move.gate}/{utc_text(move.time)}/{move.flow_m3_s}": (audience, move)
            for audience, move in readers
            if move.time - self._warning <= now <= move.time + _STILL_NEWS
        }
        for subject in self._record.reminded - due.keys():
            self._outbox.withdraw(subject)
        for subject, (audience, move) in due.items():
            if subject not in self._record.reminded:
                self._send_reminder(audience, move, subject)
        self._record.reminded = set(due)
        times = (move.time - self._warning for _, move in readers)
        return min((time for time in times if time > now), default=None)

    def _send_reminder(self, audience: Audience, move: DatedMove, subject: str) -> None:
        time = clock_time(move.time.astimezone(self._layout.zone))
        if not audience.outlet:
            body = phrase("At {time}: {move}", time=time, move=move_words(move))
        elif move.flow_m3_s:
            body = phrase("Outlet {outlet} opens at {time}.", outlet=move.gate, time=time)
        else:
            body = phrase("Outlet {outlet} closes at {time}.", outlet=move.gate, time=time)
        title = phrase("Reminder for {canal}", canal=self._canal)
        self._outbox.send(audience, title, body, expires=move.time + _STILL_NEWS, subject=subject)

    def _change_words(self, outlet: str, was: list[DatedTurn], will_be: list[DatedTurn]) -> Phrase:
        if not will_be:
            return phrase("Outlet {outlet} gets no more water in this rotation.", outlet=outlet)
        if not was:
            return phrase("Outlet {outlet}: now {turn}.", outlet=outlet, turn=self._span(will_be))
        return phrase(
            "Outlet {outlet}: now {turn}; it was {before}.",
            outlet=outlet,
            turn=self._span(will_be),
            before=self._span(was),
        )

    def _span(self, turns: list[DatedTurn]) -> Phrase:
        zone = self._layout.zone
        opens, closes = turns[0].open.astimezone(zone), turns[-1].close.astimezone(zone)
        return phrase("{opens} to {closes}", opens=date_time(opens), closes=date_time(closes))


def _with_timetable(
    changes: list[Phrase], timetable: Timetable, outlet: str | None, language: Language
) -> str:
    lines = [change.translate(language) for change in changes]
    return "\n".join([*lines, "", timetable_text(timetable, language, outlet)])


def _turns_left(timetable: Timetable | None, outlet: str, now: datetime) -> list[DatedTurn]:
    turns = timetable.turns_of(outlet) if timetable else ()
    return [turn for turn in turns if turn.close > now]


def _differ(was: list[DatedTurn], will_be: list[DatedTurn], now: datetime) -> bool:
    return len(was) != len(will_be) or any(
        abs(max(old.open, now) - max(new.open, now)) >= _WORTH_TELLING
        or abs(old.close - new.close) >= _WORTH_TELLING
        or not same_flow(old.flow_m3_s, new.flow_m3_s)
        for old, new in zip(was, will_be, strict=True)
    )
