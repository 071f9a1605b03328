"""Drawing that several reports share: maps of pipes, limits on head, and pressures."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.records import PipeSize
from mirab.reports.charts import BLACK, BLUE, GREEN, ORANGE, RED, Axis, Chart, number_axis
from mirab.reports.design.bills import size_name
from mirab.reports.design.report import Figure

Point = tuple[float, float]
MapPipe = tuple[PipeSize, Point, Point]

Coordinates = Mapping[str, Point]

_INKS = (BLUE, ORANGE, GREEN, RED)


def plan_view(title: str, points: Sequence[Point]) -> Chart:
    """Return an empty map that holds the points, with one scale in both directions."""
    xs, ys = zip(*points, strict=True)
    width, height = max(xs) - min(xs), max(ys) - min(ys)
    height_px = min(max(342 * height / (width or 1), 90), 420)
    per_px = 1.06 * max(width / 342, height / height_px) or 1

    def axis(values: Sequence[float], size_px: float) -> Axis:
        middle = (min(values) + max(values)) / 2
        return Axis(middle - per_px * size_px / 2, middle + per_px * size_px / 2)

    return Chart(title, axis(xs, 342), axis(ys, height_px), height_px=height_px)


def pipes_along(sizes: Iterable[PipeSize], points: Iterable[Point]) -> list[MapPipe]:
    """Return the pipes of a line through some points, with one size for each segment."""
    return [(size, *ends) for size, ends in zip(sizes, pairwise(points), strict=True)]


def draw_pipes(chart: Chart, pipes: Iterable[MapPipe]) -> None:
    """Draw wider pipes as wider lines. The four colours repeat, so neighbouring sizes differ."""
    widest_first = sorted(pipes, reverse=True)
    sizes = sorted({size for size, _, _ in widest_first})
    for size, *ends in widest_first:
        rank = sizes.index(size)
        width_px = 1.2 + 4 * rank / max(len(sizes) - 1, 3)
        chart.line(ends, _INKS[rank % 4], width_px=width_px, legend=size_name(size))


def draw_limit(chart: Chart, x: Axis, head_m: float, legend: str) -> None:
    """Draw a limit on head as a dashed line across a chart."""
    chart.line([(x.start, head_m), (x.end, head_m)], RED, width_px=1.5, dashed=True, legend=legend)


def pressure_figure(
    network: Network, series: Mapping[str, Mapping[str, float]], min_head_m: float
) -> Figure:
    """Return a chart of the junctions' pressures against their elevations."""
    x = metres_axis((node.ground_m for node in network.junctions), "Ground level")
    pressures_m = [m for pressure_m in series.values() for m in pressure_m.values()]
    chart = Chart("Pressures", x, metres_axis([0, *pressures_m], "Pressure"))
    for (name, pressure_m), ink in zip(series.items(), (ORANGE, BLUE)[-len(series) :], strict=True):
        points = ((node.ground_m, pressure_m[node.id]) for node in network.junctions)
        hollow = ink is ORANGE
        chart.dots(points, ink, radius_px=2.5 if hollow else 1.5, hollow=hollow, legend=name)
    draw_limit(chart, x, min_head_m, "Least")
    return Figure("The pressure at every junction.", chart)


def network_map(network: Network, coordinates: Coordinates) -> tuple[Chart, Coordinates, str]:
    """Return an empty map of a network, its nodes' coordinates, and a note for the caption.

    If a node has no coordinates, all are put in rows by their distance from the sources.
    """
    nodes = [node.id for node in network.sources] + [node.id for node in network.junctions]
    caption = ""
    if not coordinates.keys() >= set(nodes):
        rows, steps = defaultdict(list), network.steps_from_a_source()
        for node in dict.fromkeys([*steps, *nodes]):
            rows[steps.get(node, -1)].append(node)
        coordinates = {
            node: ((index + 0.5) / len(row), -step / len(rows))
            for step, row in rows.items()
            for index, node in enumerate(row)
        }
        caption = "The file lacks coordinates, so this is a diagram and no map."
    return plan_view("Layout", [coordinates[node] for node in nodes]), coordinates, caption


def draw_sources(chart: Chart, network: Network, coordinates: Coordinates) -> None:
    sources = (coordinates[source.id] for source in network.sources)
    chart.dots(sources, BLACK, radius_px=4.5, legend="Source")


def metres_axis(values: Iterable[float], title: str, *, reverse: bool = False) -> Axis:
    return number_axis(values, title, "m", reverse=reverse)
