"""The report, the JSON and the drawings of a drip system's mains."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mirab.domain.phrases import quantity, unit
from mirab.optimizers.pipes.drip.mains import MainsDesign, RotationGroups
from mirab.optimizers.pipes.drip.mains_solver import MainsChoice
from mirab.optimizers.pipes.drip.subunit_solver import SubunitChoice
from mirab.reports.charts import BLACK, BLUE, GREEN, GREY, ORANGE, Chart
from mirab.reports.design.bills import (
    bill_json,
    bill_table,
    names_mm,
    saving_percent,
    saving_text,
    size_name,
    size_runs,
    yearly_table,
)
from mirab.reports.design.drawing import draw_limit, draw_pipes, metres_axis, pipes_along
from mirab.reports.design.report import DesignReport, Figure, ReportTable, proof_note
from mirab.reports.design.subunit import sides_text, subunit_json


class DripSystem(NamedTuple):
    """Designed mains, with their subunit and their rotation groups where those are known."""

    mains: MainsChoice
    subunit: SubunitChoice | None
    """The subunit, if it was designed too."""
    turns: RotationGroups | None

    @property
    def offset_m(self) -> float:
        """How far each manifold lies uphill of its subunit's middle. The main is moved as far."""
        if self.subunit is None:
            return 0
        design = self.subunit.design
        return design.length_m * (0.5 - design.emitters_uphill / design.emitters)


def mains_json(system: DripSystem) -> dict[str, object]:
    design, one_size = system.mains.design, system.mains.one_size
    heads_m = design.inlet_heads_m.tolist()
    submains = [
        {"uphill_mm": names_mm(uphill), "downhill_mm": names_mm(downhill), "inlet_head_m": row_m}
        for (uphill, downhill), row_m in zip(design.submains, heads_m, strict=True)
    ]
    return {
        "cost_per_ha": design.cost_per_ha,
        "area_ha": design.area_ha,
        "groups": design.groups,
        "pump_head_m": design.pump_head_m,
        "flow_m3_h": design.flow_m3_h,
        "main_mm": names_mm(design.main),
        "submains": submains,
        "greatest_head_m": design.greatest_head_m,
        "shut_head_m": design.shut_head_m,
        "proven": system.mains.proven,
        "yearly_per_ha": design.yearly_per_ha,
        "bill": bill_json(design.bill),
        "one_size": one_size and {
            "cost_per_ha": one_size.cost_per_ha,
            "saving_percent": saving_percent(design.cost_per_ha, one_size.cost_per_ha),
        },
        "turns": system.turns and system.turns._asdict(),
        "subunit": system.subunit and subunit_json(system.subunit),
    }  # fmt: skip


def mains_report(system: DripSystem) -> DesignReport:
    design, rating_m = system.mains.design, system.mains.design.mains.rating_m
    blocks = len(design.main) * design.groups
    pump = quantity(design.pump_head_m, ".2f m"), quantity(design.flow_m3_h, ",.1f m³/h")
    heads = quantity(design.greatest_head_m, ".1f m"), quantity(rating_m, ".1f (m)")
    facts = {
        "Cost a hectare and year": f"{design.cost_per_ha:,.2f}",
        "Area": str(quantity(design.area_ha, ",.2f ha")),
        "Submains × groups": f"{len(design.main)} × {design.groups}, so {blocks} subunit valves",
        "Pump": "{}, {}".format(*pump),
        f"Feed and main, {unit('mm')}": size_runs(design.main),
        "Greatest head": "{} of {}".format(*heads),
    }
    tables = [_submains_table(design)] if design.groups > 1 else []
    tables.append(bill_table(design.bill))
    if system.subunit:
        bill = system.subunit.design.bill
        orders = [order._replace(length_m=order.length_m * blocks) for order in bill]
        tables.append(bill_table(orders, f"For the {blocks} subunits"))
    tables.append(yearly_table("Cost a hectare and year", design.yearly_per_ha))
    return DesignReport("Drip mains", facts, list(_notes(system)), tables)


def _notes(system: DripSystem) -> Iterator[str]:
    design = system.mains.design
    yield proof_note(system.mains.proven)
    if one_size := system.mains.one_size:
        sizes = " and ".join(map(size_name, [one_size.main[0], *one_size.submains[0].uphill[:1]]))
        yield (
            f"It saves {saving_text(design.cost_per_ha, one_size.cost_per_ha)} over the "
            "best design with one size of main and one of submain "
            f"({sizes} {unit('mm')}, {one_size.cost_per_ha:,.2f})."
        )
    if design.shut_head_m > design.mains.rating_m:
        yield (
            "With the pump running and every valve shut, the lowest pipe bears at least "
            f"{quantity(design.shut_head_m, '.1f m')}, past its rating. Fit a relief valve."
        )
    if turns := system.turns:
        yield (
            f"The soil holds {quantity(turns.net_depth_mm, '.1f mm')} for the crop. Watering for "
            f"{quantity(turns.watering_h, '.1f hours')} every {turns.interval_days} days allows "
            f"{turns.most_groups} groups at most."
        )
    if system.subunit:
        subunit, parts = system.subunit.design, system.subunit.design.yearly_per_ha
        yield (
            f"Each subunit is {sides_text(subunit)}, with {subunit.laterals} laterals and a "
            f"manifold of {size_runs(subunit.manifold)} {unit('mm')}. With the subunits' pipes, "
            "a hectare costs "
            f"{design.cost_per_ha + parts['laterals'] + parts['manifold']:,.2f} a year."
        )
    if offset_m := system.offset_m:
        half_m = design.groups * design.mains.block.length_m / 2
        yield (
            f"Lay the main {quantity(half_m - offset_m, ',.1f m')} from the field's uphill edge "
            f"and {quantity(half_m + offset_m, ',.1f m')} from its downhill edge. The laterals are "
            f"unequal, so each manifold lies {quantity(abs(offset_m), ',.1f m')} off its subunit's "
            "middle, and the submains' lengths hold only if the main is moved as far."
        )


def _submains_table(design: MainsDesign) -> ReportTable:
    rows = [["Submain", f"Uphill, {unit('mm')}", f"Downhill, {unit('mm')}"]]
    for submain, alike in groupby(enumerate(design.submains, 1), key=lambda pair: pair[1]):
        first, *others = (number for number, _ in alike)
        rows.append(
            [f"{first} to {others[-1]}" if others else str(first), *map(size_runs, submain)]
        )
    return ReportTable("Segments from the main outwards", "<<<", rows)


def mains_figures(system: DripSystem) -> list[Figure]:
    design, mains, offset_m = system.mains.design, system.mains.design.mains, system.offset_m
    along_m = mains.main_lengths_m(len(design.main)).cumsum().tolist()
    out_m = mains.side_lengths_m(design.groups).cumsum().tolist()
    return [_mains_layout(design, along_m, out_m, offset_m), _mains_heads(design, along_m, out_m)]


def _mains_layout(
    design: MainsDesign, along_m: list[float], out_m: list[float], offset_m: float
) -> Figure:
    block = design.mains.block
    reach_m, foot_m = design.groups * block.length_m / 2, along_m[-1] + block.width_m
    x = metres_axis([offset_m - reach_m, offset_m + reach_m], "Downhill from the main")
    chart = Chart("Layout", x, metres_axis([0, foot_m], "From the pump", reverse=True))
    valves = [(x_m, y_m) for x_m in _across_m(design, out_m) for y_m in along_m]
    for x_m, y_m in valves:
        left_m, right_m = (x_m + offset_m + sign * 0.48 * block.length_m for sign in (-1, 1))
        low_m = y_m + 0.9 * block.width_m
        corners = [(left_m, y_m), (right_m, y_m), (right_m, low_m), (left_m, low_m)]
        chart.area(corners, GREEN, legend="Subunit")
        chart.line([(x_m, y_m), (x_m, low_m)], GREY, width_px=1, legend="Manifold")
    lines = [(design.main, [(0.0, y_m) for y_m in [0, *along_m]])]
    for submain, y_m in zip(design.submains, along_m, strict=True):
        for side, sign in zip(submain, (-1, 1), strict=True):
            lines.append((side, [(sign * x_m, y_m) for x_m in [0.0, *out_m]]))
    draw_pipes(chart, (pipe for sizes, stops in lines for pipe in pipes_along(sizes, stops)))
    chart.dots([(0, 0)], BLACK, legend="Pump")
    return Figure(f"The mains from above, with their sizes in {unit('mm')}.", chart)


def _mains_heads(design: MainsDesign, along_m: list[float], out_m: list[float]) -> Figure:
    heads_m = [design.feed_head_m, *design.main_heads_m.tolist()]
    main = list(zip([0, *along_m], heads_m, strict=True))
    paths_m = np.add.outer(along_m, np.abs(_across_m(design, out_m)))
    inlets = list(zip(paths_m.ravel().tolist(), design.inlet_heads_m.ravel().tolist(), strict=True))
    x = metres_axis([0, float(paths_m.max())], "Along the pipes from the pump")
    chart = Chart("Heads", x, metres_axis([0, *(head_m for _, head_m in main + inlets)], "Head"))
    chart.line(main, BLUE, legend="Main")
    chart.dots(inlets, ORANGE, radius_px=2, hollow=True, legend="Subunit")
    draw_limit(chart, x, design.mains.block.inlet_head_m, "Needed")
    return Figure("The head at each subunit while it waters.", chart)


def _across_m(design: MainsDesign, out_m: list[float]) -> list[float]:
    """Return the positions at which a submain feeds its subunits, from its uphill tip."""
    return [*(-x_m for x_m in out_m[::-1]), *[0.0] * (design.groups % 2), *out_m]
