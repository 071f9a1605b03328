"""Who has the water when, and the flow at the head gate, on one time axis."""

from datetime import datetime

from markupsafe import Markup

from mirab.domain.phrases import Language, phrase
from mirab.domain.timetable import DatedTurn, Timetable
from mirab.reports.charts import BLUE, Axis, Chart, number_axis, row_axis, time_axis
from mirab.reports.charts.svg import text_width_px

PHONE_PX = 360
ROW_PX = 17
ROWS_ON_A_SHEET = 40


def turns_chart(timetable: Timetable, language: Language, width_px: float = PHONE_PX) -> Markup:
    """A row for each outlet, in the order of their turns. Many rows make several charts."""
    rows: dict[str, list[DatedTurn]] = {}
    for turn in timetable.turns:
        rows.setdefault(turn.outlet, []).append(turn)
    charts = []
    for first in range(0, len(rows), ROWS_ON_A_SHEET):
        names = list(rows)[first : first + ROWS_ON_A_SHEET]
        chart = Chart(
            phrase("The turns of the outlets"),
            _time_axis(timetable),
            row_axis(names, phrase("Outlet")),
            language,
            width_px=width_px,
            height_px=ROW_PX * len(names),
            left_px=_left_px(timetable, width_px),
        )
        for row, name in enumerate(names):
            for turn in rows[name]:
                chart.bar((turn.open, turn.close), (row - 0.3, row + 0.3), BLUE)
        charts.append(chart.svg())
    return Markup().join(charts)


def flow_chart(timetable: Timetable, language: Language, width_px: float = PHONE_PX) -> Markup:
    moves = [move for move in timetable.moves if move.kind == "head"]
    steps: list[tuple[datetime, float]] = [(timetable.start, moves[0].from_m3_s if moves else 0)]
    for move in moves:
        steps += [(move.time, move.from_m3_s), (move.time, move.flow_m3_s)]
    flows = [0, timetable.capacity_m3_s, *(flow for _, flow in steps)]
    chart = Chart(
        phrase("Flow at the head gate"),
        _time_axis(timetable),
        number_axis(flows, phrase("Flow at the head gate, {unit[m³/s]}"), steps=3),
        language,
        width_px=width_px,
        height_px=90,
        left_px=_left_px(timetable, width_px),
    )
    chart.area([(timetable.start, 0), *steps], BLUE)
    chart.line(steps, BLUE, width_px=2)
    return chart.svg()


def _time_axis(timetable: Timetable) -> Axis:
    times = [*(move.time for move in timetable.moves), *(turn.close for turn in timetable.turns)]
    end = max(times, default=timetable.end)
    return time_axis(timetable.local(timetable.start), timetable.local(end))


def _left_px(timetable: Timetable, width_px: float) -> float:
    labels = ["0.00", *(turn.outlet for turn in timetable.turns)]
    return min(max(map(text_width_px, labels)), width_px / 3) + 8
