"""Pipe sizes, bills of materials, yearly costs and savings, as text, tables and JSON."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from mirab.domain.phrases import quantity, unit
from mirab.optimizers.pipes.records import PipeOrder, PipeSize
from mirab.reports.design.report import ReportTable


def bill_table(orders: Sequence[PipeOrder], title: str = "Bill of materials") -> ReportTable:
    rows = [
        (order.part.capitalize(), size_name(order.size), quantity(order.length_m, ",.1f (m)"),
         f"{order.size.price_per_m:,.2f}", f"{order.cost:,.2f}")
        for order in orders
    ]  # fmt: skip
    headings = "Part", f"Size, {unit('mm')}", f"Length, {unit('m')}", "A metre", "Cost"
    total = "Total", "", "", "", f"{sum(order.cost for order in orders):,.2f}"
    return ReportTable(title, "<>>>>", [headings, *rows, total])


def bill_json(orders: Iterable[PipeOrder]) -> list[dict[str, object]]:
    return [
        {"part": order.part, **order.size._asdict(), "length_m": order.length_m, "cost": order.cost}
        for order in orders
    ]


def yearly_table(title: str, parts: Mapping[str, float]) -> ReportTable:
    """Return a table of the parts of a yearly cost, with their shares."""
    total = sum(parts.values())
    rows = [
        (name.replace("_", " ").capitalize(), f"{cost:,.2f}", quantity(cost / total, ".0%"))
        for name, cost in {**parts, "total": total}.items()
        if cost
    ]
    return ReportTable(title, "<>>", [("For", "Cost", "Share"), *rows])


def saving_percent(cost: float, other_cost: float) -> float:
    return 100 * (1 - cost / other_cost) if other_cost else 0.0


def saving_text(cost: float, other_cost: float) -> str:
    return str(quantity(saving_percent(cost, other_cost) / 100, ".2%"))


def size_runs(sizes: Iterable[PipeSize]) -> str:
    """Return text such as "3 × 75, 9 × 63", whose spaces let a line break only at a comma."""
    counted = (f"{len(list(run))}\xa0×\xa0{size_name(size)}" for size, run in groupby(sizes))
    return ", ".join(counted) or "none"


def names_mm(sizes: Iterable[PipeSize]) -> list[float]:
    return [size.name_mm for size in sizes]


def size_name(size: PipeSize) -> str:
    """Return the size under which a pipe is sold, without its unit."""
    return str(quantity(size.name_mm, "g (mm)"))
