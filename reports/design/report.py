"""A design's report, laid out once for both the terminal and the HTML page."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mirab.domain.phrases import Translatable
from mirab.reports.charts import Chart
from mirab.reports.columns import align_columns


class ReportTable(NamedTuple):
    """A table in a design's report."""

    title: str
    align: str
    """A `<` or a `>` for each column."""
    rows: Sequence[Sequence[Translatable]]
    """The rows, with the headings first."""


class Figure(NamedTuple):
    """A chart with its caption."""

    caption: str
    chart: Chart


@dataclass(frozen=True)
class DesignReport:
    """The facts, notes and tables of a design."""

    title: str
    facts: Mapping[str, Translatable]
    notes: Sequence[str]
    tables: Sequence[ReportTable]

    def text(self) -> str:
        """Return the report for a terminal."""
        parts = [[self.title], _lines(self.facts.items(), "<<") if self.facts else []]
        parts += [
            textwrap.wrap(note, 96, break_long_words=False, break_on_hyphens=False)
            for note in self.notes
        ]
        parts += [[table.title, *_lines(table.rows, table.align)] for table in self.tables]
        return "\n\n".join("\n".join(lines) for lines in parts if lines).replace("\xa0", " ")

    def page(self, figures: Sequence[Figure]) -> str:
        """Return the report as an HTML page with these figures."""
        from mirab.reports.html import render

        return render("design.html", "en", report=self, figures=figures)


def proof_note(proven: bool) -> str:
    if proven:
        return "Proven: no cheaper design keeps the limits."
    return "The best found; not proven."


def _lines(rows: Iterable[Sequence[Translatable]], align: str) -> list[str]:
    return align_columns([[str(cell) for cell in row] for row in rows], align)
