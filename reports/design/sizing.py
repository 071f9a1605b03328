"""The report, the JSON and the drawings of a network's pipe sizes."""

from collections.abc import Sequence
from typing import NamedTuple

from mirab.domain.phrases import Translatable, quantity, unit
from mirab.optimizers.pipes.looped.sizing import Sizing
from mirab.optimizers.pipes.records import yearly_share
from mirab.reports.charts import BLUE, ORANGE, Chart, number_axis
from mirab.reports.design import drawing
from mirab.reports.design.bills import bill_json, bill_table, size_name, yearly_table
from mirab.reports.design.drawing import draw_pipes
from mirab.reports.design.report import DesignReport, Figure, ReportTable

MOST_PIPES_SHOWN = 60
MOST_DESIGNS_SHOWN = 12


class Finance(NamedTuple):
    """The terms that convert an investment to a yearly cost."""

    interest: float
    life_years: float
    upkeep: float
    """The yearly cost of upkeep, as a share of the investment."""

    def yearly(self, cost: float) -> dict[str, float]:
        """Return the parts of an investment's yearly cost."""
        repayment = yearly_share(self.interest, self.life_years, upkeep=0)
        return {"interest_and_repayment": repayment * cost, "upkeep": self.upkeep * cost}


def _design_json(sizing: Sizing, finance: Finance) -> dict[str, object]:
    return {
        "cost": sizing.cost,
        "yearly_cost": sum(finance.yearly(sizing.cost).values()),
        "surplus_kw": sizing.surplus_kw,
        "least_pressure_m": min(sizing.pressure_m.values()),
        "diameters_mm": {pipe: size.inner_mm for pipe, size in sizing.sizes.items()},
    }


def sizing_json(
    front: Sequence[Sizing], finance: Finance, notes: Sequence[str]
) -> dict[str, object]:
    cheapest = _design_json(front[0], finance)
    cheapest |= {"pressures_m": front[0].pressure_m, "bill": bill_json(front[0].bill)}
    designs = [_design_json(sizing, finance) for sizing in front]
    return {"cheapest": cheapest, "front": designs, "notes": notes}


def sizing_report(front: Sequence[Sizing], finance: Finance, notes: Sequence[str]) -> DesignReport:
    cheapest, pressure_m = front[0], front[0].pressure_m
    lowest, highest = (extreme(pressure_m, key=pressure_m.__getitem__) for extreme in (min, max))
    facts = {
        "Cheapest found": f"{cheapest.cost:,.0f}",
        "Surplus power": str(quantity(cheapest.surplus_kw, ",.2f kW")),
        "Least pressure": f"{quantity(pressure_m[lowest], '.2f m')} at {lowest}",
        "Greatest pressure": f"{quantity(pressure_m[highest], '.2f m')} at {highest}",
    }
    tables = [
        bill_table(cheapest.bill),
        yearly_table("Cost a year", finance.yearly(cheapest.cost)),
        _front_table(front),
    ]
    if len(cheapest.sizes) <= MOST_PIPES_SHOWN:
        tables.insert(0, _pipes_table(cheapest))
    else:
        notes = [*notes, "Each pipe's size is in --json, and in the network that --out writes."]
    return DesignReport("Pipe sizes", facts, notes, tables)


def _pipes_table(sizing: Sizing) -> ReportTable:
    has_outer = all(size.outer_mm for size in sizing.sizes.values())
    headings = ["Pipe", "From", "To", f"Length, {unit('m')}", f"Bore, {unit('mm')}"]
    rows: list[Sequence[Translatable]] = [headings + [f"Outer, {unit('mm')}"] * has_outer]
    for pipe in sizing.network.open_pipes:
        length, bore = quantity(pipe.length_m, ",.0f (m)"), quantity(pipe.inner_mm, "g (mm)")
        outer = [size_name(sizing.sizes[pipe.id])] * has_outer
        rows.append([pipe.id, pipe.start, pipe.end, length, bore, *outer])
    return ReportTable("Pipes", "<<<>>" + ">" * has_outer, rows)


def _front_table(front: Sequence[Sizing]) -> ReportTable:
    gaps = MOST_DESIGNS_SHOWN - 1
    shown = {round(step * (len(front) - 1) / gaps) for step in range(MOST_DESIGNS_SHOWN)}
    rows = [
        (str(at + 1), f"{front[at].cost:,.0f}", quantity(front[at].surplus_kw, ",.2f (kW)"))
        for at in sorted(shown)
    ]
    headings = "Design", "Cost", f"Surplus, {unit('kW')}"
    return ReportTable("Cost against surplus power", ">>>", [headings, *rows])


def sizing_figures(
    front: Sequence[Sizing], nodes: drawing.Coordinates, min_head_m: float
) -> list[Figure]:
    cheapest = front[0]
    chart, nodes, caption = drawing.network_map(cheapest.network, nodes)
    pipes = cheapest.network.open_pipes
    draw_pipes(chart, ((cheapest.sizes[p.id], nodes[p.start], nodes[p.end]) for p in pipes))
    drawing.draw_sources(chart, cheapest.network, nodes)
    points = [(sizing.cost / 1000, sizing.surplus_kw) for sizing in front]
    costs, surpluses = zip(*points, strict=True)
    x = number_axis(costs, "Cost, thousands")
    front_chart = Chart("Front", x, number_axis(surpluses, "Surplus power", "kW"))
    front_chart.line(points, BLUE, width_px=1)
    front_chart.dots(points, BLUE, hollow=True)
    front_chart.dots(points[:1], ORANGE, radius_px=5, legend="Cheapest")
    return [
        Figure(f"The cheapest design, with its sizes in {unit('mm')}. {caption}", chart),
        drawing.pressure_figure(cheapest.network, {"Junction": cheapest.pressure_m}, min_head_m),
        Figure("No design found is better than these on both counts.", front_chart),
    ]
