"""A network's pipe sizes in words and figures."""

from collections.abc import Sequence
from typing import NamedTuple

from mirab.optimizers.pipes.looped.sizing import Sizing
from mirab.reports.design.sheet import (
    DesignReport,
    ReportTable,
    bill_json,
    bill_table,
    yearly_table,
)

MOST_PIPES_SHOWN = 60
MOST_DESIGNS_SHOWN = 12


class Finance(NamedTuple):
    """Shares of the investment that are paid each year."""

    repayment: float
    upkeep: float

    def yearly(self, cost: float) -> dict[str, float]:
        return {"interest_and_repayment": self.repayment * cost, "upkeep": self.upkeep * cost}


def sizing_json(sizing: Sizing, finance: Finance) -> dict[str, object]:
    return {
        "cost": sizing.cost,
        "yearly_cost": sum(finance.yearly(sizing.cost).values()),
        "surplus_kw": sizing.surplus_kw,
        "least_pressure_m": min(sizing.pressure_m.values()),
        "diameters_mm": {pipe: size.inner_mm for pipe, size in sizing.sizes.items()},
    }


def front_json(
    front: Sequence[Sizing], finance: Finance, notes: Sequence[str]
) -> dict[str, object]:
    cheapest = sizing_json(front[0], finance)
    cheapest |= {"pressures_m": front[0].pressure_m, "bill": bill_json(front[0].bill)}
    return {
        "cheapest": cheapest,
        "front": [sizing_json(each, finance) for each in front],
        "notes": notes,
    }


def front_sheet(front: Sequence[Sizing], finance: Finance, notes: Sequence[str]) -> DesignReport:
    cheapest, pressure_m = front[0], front[0].pressure_m
    lowest, highest = (extreme(pressure_m, key=pressure_m.__getitem__) for extreme in (min, max))
    facts = {
        "Cheapest found": f"{cheapest.cost:,.0f}",
        "Surplus power": f"{cheapest.surplus_kw:,.2f} kW",
        "Least pressure": f"{pressure_m[lowest]:.2f} m at {lowest}",
        "Greatest pressure": f"{pressure_m[highest]:.2f} m at {highest}",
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
    rows = [
        (pipe.id, pipe.start, pipe.end, f"{pipe.length_m:,.0f}", f"{pipe.inner_mm:g}")
        for pipe in sizing.network.open_pipes
    ]
    headings = "Pipe", "From", "To", "Length, m", "Bore, mm"
    outer_mm = {pipe: size.outer_mm for pipe, size in sizing.sizes.items()}
    if not all(outer_mm.values()):
        return ReportTable("Pipes", "<<<>>", [headings, *rows])
    with_outer = [(*row, f"{outer_mm[row[0]]:g}") for row in rows]
    return ReportTable("Pipes", "<<<>>>", [(*headings, "Outer, mm"), *with_outer])


def _front_table(front: Sequence[Sizing]) -> ReportTable:
    places = {
        round(step * (len(front) - 1) / (MOST_DESIGNS_SHOWN - 1))
        for step in range(MOST_DESIGNS_SHOWN)
    }
    rows = [
        (str(place + 1), f"{front[place].cost:,.0f}", f"{front[place].surplus_kw:,.2f}")
        for place in sorted(places)
    ]
    return ReportTable(
        "Cost against surplus power", ">>>", [("Design", "Cost", "Surplus, kW"), *rows]
    )
