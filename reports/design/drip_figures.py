"""Drawings of a subunit and of mains."""

import math
from itertools import pairwise

import numpy as np

from mirab.optimizers.pipes.drip.mains import MainsDesign
from mirab.optimizers.pipes.drip.subunit import SubunitDesign
from mirab.reports.charts import BLACK, BLUE, GREEN, GREY, ORANGE, RED, Axis, Chart, number_axis
from mirab.reports.design.plan_view import Point, draw_pipes
from mirab.reports.design.sheet import Figure

MOST_LINES = 40
MOST_POINTS = 200


def subunit_figures(design: SubunitDesign) -> list[Figure]:
    spacing_m = design.subunit.emitter.spacing_m
    across_m = (np.arange(design.emitters) - design.emitters_uphill + 0.5) * spacing_m
    return [
        _subunit_layout(design, across_m[0], across_m[-1]),
        _emitter_heads(design, across_m.tolist()),
    ]


def _subunit_layout(design: SubunitDesign, left_m: float, right_m: float) -> Figure:
    rows_m = design.subunit.width_m(np.arange(1, design.laterals + 1)).tolist()
    x = number_axis([min(left_m, 0), right_m], "Downhill from the manifold, m")
    chart = Chart("Layout", x, number_axis([0, design.width_m], "From the inlet, m", reverse=True))
    for row_m in rows_m[:: math.ceil(len(rows_m) / MOST_LINES)]:
        chart.line(
            [(min(left_m, 0), row_m), (right_m, row_m)], GREY, width_px=0.7, legend="Lateral"
        )
    stops = pairwise((0.0, row_m) for row_m in [0.0, *rows_m])
    draw_pipes(chart, ((size, *ends) for size, ends in zip(design.manifold, stops, strict=True)))
    chart.dots([(0, 0)], BLACK, legend="Inlet")
    return Figure("The subunit from above, and its manifold's sizes in mm.", chart)


def _emitter_heads(design: SubunitDesign, across_m: list[float]) -> Figure:
    limits_m, heads_m = design.subunit.emitter.head_m, design.emitter_heads_m
    x = number_axis([min(across_m[0], 0), across_m[-1]], "Downhill from the manifold, m")
    chart = Chart("Heads", x, number_axis(limits_m, "Head at the emitters, m"))
    step = math.ceil(len(across_m) / MOST_POINTS)
    for row_m, ink, name in (
        (heads_m.max(0), BLUE, "Highest lateral"),
        (heads_m.min(0), ORANGE, "Lowest"),
    ):
        points = list(zip(across_m, row_m.tolist(), strict=True))
        chart.line([*points[::step], points[-1]], ink, legend=name)
    for limit_m in limits_m:
        _limit(chart, x, limit_m, "Limits")
    return Figure("Every other lateral lies between these two.", chart)


def mains_figures(design: MainsDesign, offset_m: float) -> list[Figure]:
    """`offset_m` is how far downhill of its manifold a subunit's middle lies."""
    mains = design.mains
    along_m = mains.main_lengths_m(len(design.main)).cumsum().tolist()
    out_m = mains.side_lengths_m(design.groups).cumsum().tolist()
    return [_mains_layout(design, along_m, out_m, offset_m), _mains_heads(design, along_m, out_m)]


def _mains_layout(
    design: MainsDesign, along_m: list[float], out_m: list[float], offset_m: float
) -> Figure:
    block = design.mains.block
    reach_m, foot_m = design.groups * block.length_m / 2, along_m[-1] + block.width_m
    x = number_axis([offset_m - reach_m, offset_m + reach_m], "Downhill from the main, m")
    chart = Chart("Layout", x, number_axis([0, foot_m], "From the pump, m", reverse=True))
    valves = [(x_m, y_m) for x_m in _across_m(design, out_m) for y_m in along_m]
    for x_m, y_m in valves:
        left_m, right_m = (x_m + offset_m + way * 0.48 * block.length_m for way in (-1, 1))
        low_m = y_m + 0.9 * block.width_m
        chart.area(
            [(left_m, y_m), (right_m, y_m), (right_m, low_m), (left_m, low_m)],
            GREEN,
            legend="Subunit",
        )
        chart.line([(x_m, y_m), (x_m, low_m)], GREY, width_px=1, legend="Manifold")
    lines = [(design.main, [(0.0, y_m) for y_m in [0, *along_m]])]
    for submain, y_m in zip(design.submains, along_m, strict=True):
        for side, way in zip(submain, (-1, 1), strict=True):
            lines.append((side, [(way * x_m, y_m) for x_m in [0.0, *out_m]]))
    draw_pipes(
        chart,
        (
            (size, *ends)
            for sizes, stops in lines
            for size, ends in zip(sizes, pairwise(stops), strict=True)
        ),
    )
    chart.dots([(0, 0)], BLACK, legend="Pump")
    return Figure("The mains from above, with their sizes in mm.", chart)


def _mains_heads(design: MainsDesign, along_m: list[float], out_m: list[float]) -> Figure:
    main: list[Point] = [
        (0, design.feed_head_m),
        *zip(along_m, design.main_heads_m.tolist(), strict=True),
    ]
    paths_m = np.add.outer(along_m, np.abs(_across_m(design, out_m)))
    inlets = list(zip(paths_m.ravel().tolist(), design.inlet_heads_m.ravel().tolist(), strict=True))
    x = number_axis([0, float(paths_m.max())], "Along the pipes from the pump, m")
    chart = Chart("Heads", x, number_axis([0, *(head_m for _, head_m in main + inlets)], "Head, m"))
    chart.line(main, BLUE, legend="Main")
    chart.dots(inlets, ORANGE, radius_px=2, hollow=True, legend="Subunit")
    _limit(chart, x, design.mains.block.inlet_head_m, "Needed")
    return Figure("The head at each subunit while it waters.", chart)


def _across_m(design: MainsDesign, out_m: list[float]) -> list[float]:
    """Where the subunits of a submain are fed, from its uphill tip."""
    return [*(-x_m for x_m in out_m[::-1]), *[0.0] * (design.groups % 2), *out_m]


def _limit(chart: Chart, x: Axis, head_m: float, legend: str) -> None:
    chart.line([(x.start, head_m), (x.end, head_m)], RED, width_px=1.5, dashed=True, legend=legend)
