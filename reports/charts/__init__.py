"""SVG charts that can be read on a phone in sunlight, and printed in grey.

For example:

    chart = Chart(title, number_axis([0, 300], "Water", "mm"), number_axis([0, 100], "Yield", "%"))
    chart.line(points, BLUE, legend="Best yield")
    chart.svg()
"""

from mirab.reports.charts.axes import Axis, Tick, date_axis, number_axis, row_axis, time_axis
from mirab.reports.charts.chart import Chart
from mirab.reports.charts.colours import BLACK, BLUE, GREEN, GREY, ORANGE, PALETTE, RED, Colour

__all__ = [
    "BLACK", "BLUE", "GREEN", "GREY", "ORANGE", "PALETTE", "RED",
    "Axis", "Chart", "Colour", "Tick", "date_axis", "number_axis", "row_axis", "time_axis",
]  # fmt: skip
