"""The mains of a drip system in words and figures."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from mirab.optimizers.pipes.drip.groups import RotationGroups
from mirab.optimizers.pipes.drip.mains import MainsDesign
from mirab.optimizers.pipes.drip.mains_choice import MainsChoice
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
from mirab.reports.design.subunit import subunit_json


class System(NamedTuple):
    mains: MainsChoice
    subunit: SubunitChoice | None
    """If it was designed too."""
    turns: RotationGroups | None

    @property
    def offset_m(self) -> float:
        """How far uphill of the middle each manifold lies in its subunit, and so the main."""
        if self.subunit is None:
            return 0
        design = self.subunit.design
        return design.length_m * (0.5 - design.emitters_uphill / design.emitters)


def mains_json(system: System) -> dict[str, object]:
    design, one_size = system.mains.design, system.mains.one_size
    submains = [
        {"uphill_mm": names_mm(uphill), "downhill_mm": names_mm(downhill), "inlet_head_m": heads_m}
        for (uphill, downhill), heads_m in zip(
            design.submains, design.inlet_heads_m.tolist(), strict=True
        )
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


def mains_sheet(system: System) -> DesignReport:
    design, rating_m = system.mains.design, system.mains.design.mains.rating_m
    blocks = len(design.main) * design.groups
    facts = {
        "Cost a hectare and year": f"{design.cost_per_ha:,.2f}",
        "Area": f"{design.area_ha:,.2f} ha",
        "Submains × groups": f"{len(design.main)} × {design.groups}, so {blocks} subunit valves",
        "Pump": f"{design.pump_head_m:.2f} m, {design.flow_m3_h:,.1f} m³/h",
        "Feed and main, mm": runs(design.main),
        "Greatest head": f"{design.greatest_head_m:.1f} m of {rating_m:.1f}",
    }
    tables = (
        [_submains_table(design), bill_table(design.bill)]
        if design.groups > 1
        else [bill_table(design.bill)]
    )
    if system.subunit:
        orders = [
            each._replace(length_m=each.length_m * blocks) for each in system.subunit.design.bill
        ]
        tables.append(bill_table(orders, f"For the {blocks} subunits"))
    tables.append(yearly_table("Cost a hectare and year", design.yearly_per_ha))
    return DesignReport("Drip mains", facts, list(_notes(system)), tables)


def _notes(system: System) -> Iterator[str]:
    design = system.mains.design
    yield proof(system.mains.proven)
    if one_size := system.mains.one_size:
        sizes_mm = names_mm([one_size.main[0], *one_size.submains[0].uphill[:1]])
        yield (
            f"It saves {saving_percent(design.cost_per_ha, one_size.cost_per_ha):.2f}% over the "
            "best design with one size of main and one of submain "
            f"({' and '.join(f'{mm:g}' for mm in sizes_mm)} mm, {one_size.cost_per_ha:,.2f})."
        )
    if design.shut_head_m > design.mains.rating_m:
        yield (
            "With the pump running and every valve shut, the lowest pipe bears at least "
            f"{design.shut_head_m:.1f} m, past its rating. Fit a relief valve."
        )
    if turns := system.turns:
        yield (
            f"The soil holds {turns.net_depth_mm:.1f} mm for the crop. Watering for "
            f"{turns.watering_h:.1f} hours every {turns.interval_days} days allows "
            f"{turns.most_groups} groups at most."
        )
    if system.subunit:
        subunit, parts = system.subunit.design, system.subunit.design.yearly_per_ha
        yield (
            f"Each subunit is {subunit.length_m:g} by {subunit.width_m:g} m, with "
            f"{subunit.laterals} laterals and a manifold of {runs(subunit.manifold)} mm. With the "
            "subunits' pipes, a hectare costs "
            f"{design.cost_per_ha + parts['laterals'] + parts['manifold']:,.2f} a year."
        )
    if offset_m := system.offset_m:
        half_m = design.groups * design.mains.block.length_m / 2
        yield (
            f"Lay the main {half_m - offset_m:,.1f} m from the field's uphill edge and "
            f"{half_m + offset_m:,.1f} m from its downhill edge. The laterals are unequal, so each "
            f"manifold lies {abs(offset_m):,.1f} m off its subunit's middle, and the submains' "
            "lengths hold only if the main is moved as far."
        )


def _submains_table(design: MainsDesign) -> ReportTable:
    rows: list[tuple[str, ...]] = [("Submain", "Uphill, mm", "Downhill, mm")]
    for submain, alike in groupby(enumerate(design.submains, 1), key=lambda pair: pair[1]):
        first, *others = (number for number, _ in alike)
        rows.append((f"{first} to {others[-1]}" if others else str(first), *map(runs, submain)))
    return ReportTable("Segments from the main outwards", "<<<", rows)
