"""A timetable as a page to print on A4, or to read on a phone."""

from mirab.domain.phrases import Language
from mirab.domain.timetable import Timetable
from mirab.reports.canal import charts, words
from mirab.reports.html import render


def timetable_page(timetable: Timetable, language: Language, outlet: str | None = None) -> str:
    """The keeper's moves with the charts and every outlet's turns, or one outlet's slip."""
    template = "timetable.html" if outlet is None else "outlet_timetable.html"
    return render(
        template, language, timetable=timetable, outlet=outlet, words=words, charts=charts
    )
