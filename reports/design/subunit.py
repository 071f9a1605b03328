"""A drip subunit in words and figures."""

from mirab.optimizers.pipes.costs import PipeOrder
from mirab.optimizers.pipes.drip.field import Tiling
from mirab.optimizers.pipes.drip.subunit import SubunitDesign
from mirab.optimizers.pipes.drip.subunit_choice import SubunitChoice
from mirab.reports.design.sheet import (
    DesignReport,
    ReportTable,
    bill_json,
    bill_table,
    names_mm,
    proof,
    runs,
    saving_percent,
    yearly_table,
)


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


def subunit_sheet(choice: SubunitChoice) -> DesignReport:
    design, heads_m = choice.design, choice.design.emitter_heads_m
    emitters = f"{design.emitters_downhill} downhill, {design.emitters_uphill} uphill"
    low_m, high_m = design.subunit.emitter.head_m
    facts = {
        "Cost a hectare and year": f"{design.cost_per_ha:,.2f}",
        "Area": f"{design.area_ha:.3f} ha, {design.length_m:g} by {design.width_m:g} m",
        "Laterals": str(design.laterals),
        "Emitters on each": emitters if design.emitters_uphill else str(design.emitters),
        "Manifold, mm": runs(design.manifold),
        "Inlet": f"{design.inlet_head_m:.2f} m, {design.flow_m3_h:.2f} m³/h",
        "Emitter heads": f"{heads_m.min():.2f} to {heads_m.max():.2f} m",
        "Their limits": f"{low_m:.2f} to {high_m:.2f} m",
        "Uniformity": f"{design.uniformity:.3f}",
    }
    notes, tables = [proof(choice.proven)], [bill_table(design.bill)]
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
    return [each._replace(length_m=each.length_m * copies[each.part]) for each in design.bill]


def _one_size_table(choice: SubunitChoice) -> ReportTable:
    rows = [
        (
            f"{other.manifold[0].name_mm:g}",
            f"{other.area_ha:.3f}",
            f"{other.cost_per_ha:,.2f}",
            f"{saving_percent(choice.design.cost_per_ha, other.cost_per_ha):.2f}%",
        )
        for other in choice.one_size
    ]
    headings = "Size, mm", "Area, ha", "Cost", "Saving"
    return ReportTable("Saving over the best design with each one size", ">>>>", [headings, *rows])
