"""A timetable for a spreadsheet. The headings are the same in every language."""

from datetime import datetime

from mirab.domain.phrases import Language
from mirab.domain.timetable import Timetable
from mirab.reports.canal.words import move_words
from mirab.reports.spreadsheet import csv_text


def timetable_csv(timetable: Timetable, language: Language, outlet: str | None = None) -> str:
    """The keeper's moves, or one outlet's turns."""

    def local(time: datetime) -> str:
        return timetable.local(time).isoformat()

    if outlet is None:
        return csv_text(
            ("time", "gate", "kind", "action", "flow_m3_s", "opening_cm", "instruction"),
            (
                (
                    *(local(move.time), move.gate, move.kind, move.action),
                    *(move.flow_m3_s, move.opening_cm, move_words(move).translate(language)),
                )
                for move in timetable.moves
            ),
        )
    return csv_text(
        ("outlet", "open", "close", "flow_m3_s", "opening_cm", "volume_m3"),
        (
            (
                *(turn.outlet, local(turn.open), local(turn.close)),
                *(turn.flow_m3_s, turn.opening_cm, round(turn.volume_m3)),
            )
            for turn in timetable.turns_of(outlet)
        ),
    )
