"""The report, the JSON and the drawings of a drip subunit."""

import math

import numpy as np

from mirab.domain.phrases import quantity, unit
from mirab.optimizers.pipes.drip.subunit import SubunitDesign
from mirab.optimizers.pipes.drip.subunit_solver import SubunitChoice, Tiling
from mirab.optimizers.pipes.records import PipeOrder
from mirab.reports.charts import BLACK, BLUE, GREY, ORANGE, Chart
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

MOST_LINES = 40
MOST_POINTS = 200


def design_json(design: SubunitDesign) -> dict[str, object]:
    heads_m = design.emitter_heads_m
    return {
        "cost_per_ha": design.cost_per_ha,
        "area_ha": design.area_ha,
        "length_m": design.length_m,
        "width_m": design.width_m,
        "flow_m3_h": design.flow_m3_h,
        "inlet_head_m": design.inlet_head_m,
        "laterals": design.laterals,
        "emitters_downhill": design.emitters_downhill,
        "emitters_uphill": design.emitters_uphill,
        "manifold_mm": names_mm(design.manifold),
        "uniformity": design.uniformity,
        "emitter_head_m": [float(heads_m.min()), float(heads_m.max())],
        "head_limits_m": design.subunit.emitter.head_m,
    }


def subunit_json(choice: SubunitChoice) -> dict[str, object]:
    design, tiling = choice.design, choice.tiling
    one_size = [
        {
            "manifold_mm": other.manifold[0].name_mm,
            "cost_per_ha": other.cost_per_ha,
            "saving_percent": saving_percent(design.cost_per_ha, other.cost_per_ha),
        }
        for other in choice.one_size
    ]
    field = tiling and {"subunits": tiling.subunits, **tiling._asdict()}
    return {
        **design_json(design),
        "proven": choice.proven,
        "yearly_per_ha": design.yearly_per_ha,
        "bill": bill_json(design.bill),
        "one_size": one_size,
        "field": field,
    }


def subunit_report(choice: SubunitChoice) -> DesignReport:
    design, heads_m = choice.design, choice.design.emitter_heads_m
    emitters = f"{design.emitters_downhill} downhill, {design.emitters_uphill} uphill"
    inlet = f"{quantity(design.inlet_head_m, '.2f m')}, {quantity(design.flow_m3_h, '.2f m³/h')}"
    facts = {
        "Cost a hectare and year": f"{design.cost_per_ha:,.2f}",
        "Area": f"{quantity(design.area_ha, '.3f ha')}, {sides_text(design)}",
        "Laterals": str(design.laterals),
        "Emitters on each": emitters if design.emitters_uphill else str(design.emitters),
        f"Manifold, {unit('mm')}": size_runs(design.manifold),
        "Inlet": inlet,
        "Emitter heads": _head_range(heads_m.min(), heads_m.max()),
        "Their limits": _head_range(*design.subunit.emitter.head_m),
        "Uniformity": f"{design.uniformity:.3f}",
    }
    notes, tables = [proof_note(choice.proven)], [bill_table(design.bill)]
    if choice.tiling:
        notes.append(_tiling_note(choice.tiling, design.laterals))
    if choice.tiling and choice.tiling.subunits > 1:
        tables.append(bill_table(_field_bill(design, choice.tiling), "For the whole field"))
    tables.append(yearly_table("Cost a hectare and year", design.yearly_per_ha))
    if choice.one_size:
        tables.append(_one_size_table(choice))
    else:
        notes.append("No manifold of one size would keep the limits.")
    return DesignReport("Drip subunit", facts, notes, tables)


def sides_text(design: SubunitDesign) -> str:
    """Return a subunit's length and width, such as "190 by 41.25 m"."""
    return f"{quantity(design.length_m, 'g (m)')} by {quantity(design.width_m, 'g m')}"


def _head_range(low_m: float, high_m: float) -> str:
    return f"{quantity(low_m, '.2f (m)')} to {quantity(high_m, '.2f m')}"


def _tiling_note(tiling: Tiling, laterals: int) -> str:
    if tiling.subunits == 1:
        return "One subunit covers the field."
    short = (tiling.across * laterals - tiling.rows) * tiling.along
    return (
        f"The field needs {tiling.subunits} such subunits: {tiling.along} along its length by "
        f"{tiling.across} across."
    ) + bool(short) * f" In {short} of them, leave out the lateral nearest the inlet."


def _field_bill(design: SubunitDesign, tiling: Tiling) -> list[PipeOrder]:
    copies = {"manifold": tiling.subunits, "lateral": tiling.along * tiling.rows / design.laterals}
    return [item._replace(length_m=item.length_m * copies[item.part]) for item in design.bill]


def _one_size_table(choice: SubunitChoice) -> ReportTable:
    rows = [
        (
            size_name(other.manifold[0]),
            quantity(other.area_ha, ".3f (ha)"),
            f"{other.cost_per_ha:,.2f}",
            saving_text(choice.design.cost_per_ha, other.cost_per_ha),
        )
        for other in choice.one_size
    ]
    headings = f"Size, {unit('mm')}", f"Area, {unit('ha')}", "Cost", "Saving"
    return ReportTable("Saving over the best design with each one size", ">>>>", [headings, *rows])


def subunit_figures(design: SubunitDesign) -> list[Figure]:
    spacing_m = design.subunit.emitter.spacing_m
    across_m = (np.arange(design.emitters) - design.emitters_uphill + 0.5) * spacing_m
    layout = _subunit_layout(design, across_m[0], across_m[-1])
    return [layout, _emitter_heads(design, across_m.tolist())]


def _subunit_layout(design: SubunitDesign, left_m: float, right_m: float) -> Figure:
    rows_m = design.subunit.width_m(np.arange(1, design.laterals + 1)).tolist()
    x = metres_axis([min(left_m, 0), right_m], "Downhill from the manifold")
    chart = Chart("Layout", x, metres_axis([0, design.width_m], "From the inlet", reverse=True))
    for row_m in rows_m[:: math.ceil(len(rows_m) / MOST_LINES)]:
        chart.line(
            [(min(left_m, 0), row_m), (right_m, row_m)], GREY, width_px=0.7, legend="Lateral"
        )
    draw_pipes(chart, pipes_along(design.manifold, [(0.0, row_m) for row_m in [0.0, *rows_m]]))
    chart.dots([(0, 0)], BLACK, legend="Inlet")
    return Figure(f"The subunit from above, and its manifold's sizes in {unit('mm')}.", chart)


def _emitter_heads(design: SubunitDesign, across_m: list[float]) -> Figure:
    limits_m, heads_m = design.subunit.emitter.head_m, design.emitter_heads_m
    x = metres_axis([min(across_m[0], 0), across_m[-1]], "Downhill from the manifold")
    chart = Chart("Heads", x, metres_axis(limits_m, "Head at the emitters"))
    step = math.ceil(len(across_m) / MOST_POINTS)
    curves = (heads_m.max(0), BLUE, "Highest lateral"), (heads_m.min(0), ORANGE, "Lowest")
    for row_m, ink, name in curves:
        points = list(zip(across_m, row_m.tolist(), strict=True))
        chart.line([*points[::step], points[-1]], ink, legend=name)
    for limit_m in limits_m:
        draw_limit(chart, x, limit_m, "Limits")
    return Figure("Every other lateral lies between these two.", chart)
