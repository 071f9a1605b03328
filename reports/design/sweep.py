"""Single laterals beside paired ones, as one quantity varies."""

from collections.abc import Callable, Mapping

from mirab.config.design.sweep import Sweep
from mirab.optimizers.pipes.drip.subunit import SubunitDesign
from mirab.optimizers.pipes.drip.subunit_choice import Comparison
from mirab.reports.charts import BLUE, ORANGE, Chart, number_axis
from mirab.reports.design.sheet import DesignReport, Figure, ReportTable, saving_percent
from mirab.reports.design.subunit import design_json

Results = Mapping[float, Comparison]


def sweep_json(sweep: Sweep, results: Results) -> list[dict[str, object]]:
    return [
        {sweep.key: value}
        | {name: design and design_json(design) for name, design in pair._asdict().items()}
        for value, pair in results.items()
    ]


def sweep_sheet(sweep: Sweep, results: Results) -> DesignReport:
    def cells(design: SubunitDesign | None) -> tuple[str, str]:
        return (f"{design.cost_per_ha:,.2f}", f"{design.area_ha:.3f}") if design else ("none", "")

    def gains(single: SubunitDesign | None, paired: SubunitDesign | None) -> tuple[str, str]:
        if not (single and paired):
            return "", ""
        saving = saving_percent(paired.cost_per_ha, single.cost_per_ha)
        return f"{saving:.2f}%", f"{paired.area_ha / single.area_ha - 1:.1%}"

    headings = sweep.title, "Single", "ha", "Paired", "ha", "Paired saves", "More area"
    rows = [
        (f"{value:g}", *cells(pair.single), *cells(pair.paired), *gains(*pair))
        for value, pair in results.items()
    ]
    table = ReportTable(
        "Cost a hectare and year, and the area of a subunit", ">" * 7, [headings, *rows]
    )
    return DesignReport(
        "Single and paired laterals", {}, [sweep.note] if sweep.note else [], [table]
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
        figure("Area of a subunit, ha", lambda design: design.area_ha),
    ]
