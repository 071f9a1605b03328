"""A design's facts and tables, laid out once for both the terminal and the page."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from mirab.optimizers.pipes.costs import PipeOrder, PipeSize
from mirab.reports.charts import Chart
from mirab.reports.columns import lined_up


class ReportTable(NamedTuple):
    title: str
    align: str
    """A `<` or a `>` for each column."""
    rows: Sequence[Sequence[str]]
    """The headings first."""


class Figure(NamedTuple):
    caption: str
    chart: Chart


@dataclass(frozen=True)
class DesignReport:
    title: str
    facts: Mapping[str, str]
    notes: Sequence[str]
    tables: Sequence[ReportTable]

    def text(self) -> str:
        parts = [[self.title], lined_up(list(self.facts.items()), "<<") if self.facts else []]
        parts += [
            textwrap.wrap(note, 96, break_long_words=False, break_on_hyphens=False)
            for note in self.notes
        ]
        parts += [[table.title, *lined_up(table.rows, table.align)] for table in self.tables]
        return "\n\n".join("\n".join(lines) for lines in parts if lines).replace("\xa0", " ")

    def page(self, figures: Sequence[Figure]) -> str:
        from mirab.reports.html import render

        return render("design.html", "en", sheet=self, figures=figures)


def bill_table(orders: Sequence[PipeOrder], title: str = "Bill of materials") -> ReportTable:
    rows = [
        (each.part.capitalize(), f"{each.size.name_mm:g}", f"{each.length_m:,.1f}",
         f"{each.size.price_per_m:,.2f}", f"{each.cost:,.2f}")
        for each in orders
    ]  # fmt: skip
    total = "Total", "", "", "", f"{sum(order.cost for order in orders):,.2f}"
    return ReportTable(
        title, "<>>>>", [("Part", "Size, mm", "Length, m", "A metre", "Cost"), *rows, total]
    )


def bill_json(orders: Iterable[PipeOrder]) -> list[dict[str, object]]:
    return [
        {"part": each.part, **each.size._asdict(), "length_m": each.length_m, "cost": each.cost}
        for each in orders
    ]


def yearly_table(title: str, parts: Mapping[str, float]) -> ReportTable:
    total = sum(parts.values())
    rows = [
        (name.replace("_", " ").capitalize(), f"{cost:,.2f}", f"{cost / total:.0%}")
        for name, cost in {**parts, "total": total}.items()
        if cost
    ]
    return ReportTable(title, "<>>", [("For", "Cost", "Share"), *rows])


def runs(sizes: Iterable[PipeSize]) -> str:
    """Such as "3 × 75, 9 × 63", with spaces that let a line break only at a comma."""
    counted = (f"{len(list(run))}\xa0×\xa0{size.name_mm:g}" for size, run in groupby(sizes))
    return ", ".join(counted) or "none"


def names_mm(sizes: Iterable[PipeSize]) -> list[float]:
    return [size.name_mm for size in sizes]


def proof(proven: bool) -> str:
    return (
        "Proven: no cheaper design keeps the limits." if proven else "The best found; not proven."
    )


def saving_percent(cost: float, other_cost: float) -> float:
    return 100 * (1 - cost / other_cost) if other_cost else 0.0
