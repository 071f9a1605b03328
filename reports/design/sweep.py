"""Compare single laterals with paired ones, as one quantity varies."""

from collections.abc import Callable, Mapping, Sequence

from mirab.config.design.subunit import Sweep
from mirab.domain.phrases import Translatable, quantity, unit
from mirab.optimizers.pipes.drip.subunit import SubunitDesign
from mirab.optimizers.pipes.drip.subunit_solver import Comparison
from mirab.reports.charts import BLUE, ORANGE, Chart, number_axis
from mirab.reports.design.bills import saving_text
from mirab.reports.design.report import DesignReport, Figure, ReportTable
from mirab.reports.design.subunit import design_json

Results = Mapping[float, Comparison]


def sweep_json(sweep: Sweep, results: Results) -> list[dict[str, object]]:
    return [
        {sweep.key: value}
        | {name: design and design_json(design) for name, design in pair._asdict().items()}
        for value, pair in results.items()
    ]


def sweep_report(sweep: Sweep, results: Results) -> DesignReport:
    def cells(design: SubunitDesign | None) -> list[Translatable]:
        if not design:
            return ["none", ""]
        return [f"{design.cost_per_ha:,.2f}", quantity(design.area_ha, ".3f (ha)")]

    def gains(single: SubunitDesign | None, paired: SubunitDesign | None) -> list[Translatable]:
        if not (single and paired):
            return ["", ""]
        more_area = quantity(paired.area_ha / single.area_ha - 1, ".1%")
        return [saving_text(paired.cost_per_ha, single.cost_per_ha), more_area]

    headings = sweep.title, "Single", unit("ha"), "Paired", unit("ha"), "Paired saves", "More area"
    rows: list[Sequence[Translatable]] = [headings]
    for value, pair in results.items():
        label = quantity(value, sweep.number_format)
        rows.append((label, *cells(pair.single), *cells(pair.paired), *gains(*pair)))
    title = "Cost a hectare and year, and the area of a subunit"
    notes = [sweep.note] if sweep.note else []
    return DesignReport(
        "Single and paired laterals", {}, notes, [ReportTable(title, ">" * 7, rows)]
    )


def sweep_figures(sweep: Sweep, results: Results) -> list[Figure]:
    def figure(title: str, measure: Callable[[SubunitDesign], float]) -> Figure:
        single, paired = (
            [(value, measure(design)) for value, pair in results.items() if (design := pair[side])]
            for side in (0, 1)
        )
        measures = number_axis((amount for _, amount in single + paired), title)
        chart = Chart(title, number_axis(results, sweep.title), measures)
        for points, ink, name in ((single, ORANGE, "Single"), (paired, BLUE, "Paired")):
            chart.line(points, ink, dashed=points is single, legend=name)
            chart.dots(points, ink)
        return Figure("Each point is the best design for that value.", chart)

    return [
        figure("Cost a hectare and year", lambda design: design.cost_per_ha),
        figure(f"Area of a subunit, {unit('ha')}", lambda design: design.area_ha),
    ]
