"""Drawing pipes as seen from above."""

from collections.abc import Iterable, Sequence

from mirab.optimizers.pipes.costs import PipeSize
from mirab.reports.charts import BLUE, GREEN, ORANGE, RED, Axis, Chart

Point = tuple[float, float]

_INKS = (BLUE, ORANGE, GREEN, RED)


def plan_view(title: str, points: Sequence[Point]) -> Chart:
    """An empty map that holds the points, at one scale in both directions."""
    xs, ys = zip(*points, strict=True)
    width, height = max(xs) - min(xs), max(ys) - min(ys)
    height_px = min(max(342 * height / (width or 1), 90), 420)
    per_px = 1.06 * max(width / 342, height / height_px) or 1

    def axis(values: Sequence[float], size_px: float) -> Axis:
        middle = (min(values) + max(values)) / 2
        return Axis(middle - per_px * size_px / 2, middle + per_px * size_px / 2)

    return Chart(title, axis(xs, 342), axis(ys, height_px), height_px=height_px)


def draw_pipes(chart: Chart, pipes: Iterable[tuple[PipeSize, Point, Point]]) -> None:
    """Wider pipes get wider lines. The four inks repeat, so that neighbouring sizes differ."""
    widest_first = sorted(pipes, reverse=True)
    sizes = sorted({size for size, _, _ in widest_first})
    for size, *ends in widest_first:
        rank = sizes.index(size)
        width_px = 1.2 + 4 * rank / max(len(sizes) - 1, 3)
        chart.line(ends, _INKS[rank % 4], width_px=width_px, legend=f"{size.name_mm:g}")
