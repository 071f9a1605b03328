from datetime import date, datetime
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mirab.domain.phrases import translate
from mirab.reports.charts import RED, Axis, Chart, date_axis, number_axis, row_axis, time_axis

SVG = "{http://www.w3.org/2000/svg}"


def labels(axis, language="en"):
    return [translate(tick.label, language) for tick in axis.ticks]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 100], ["0", "20", "40", "60", "80", "100"]),
        ([0.31, 0.58], ["0.30", "0.35", "0.40", "0.45", "0.50", "0.55", "0.60"]),
        ([-3, 4], ["-4", "-2", "0", "2", "4"]),
        ([419_000, 900_000], [f"{hundreds}00,000" for hundreds in range(4, 10)]),
    ],
)
def test_ticks_fall_on_round_numbers(values, expected):
    assert labels(number_axis(values)) == expected


@given(st.lists(st.floats(-1e9, 1e9), max_size=4))
def test_an_axis_holds_all_its_values_with_few_ticks(values):
    axis = number_axis(values)
    assert all(-1e-6 <= axis.share(value) <= 1 + 1e-6 for value in values)
    assert 2 <= len(set(labels(axis))) == len(axis.ticks) <= 8


def test_an_axis_adds_its_unit_to_a_plain_title_but_not_to_its_ticks():
    axis = number_axis([0, 10], "Head", "m", steps=2)
    assert (axis.title, labels(axis)) == ("Head, m", ["0", "5", "10"])


def test_a_season_is_ticked_by_the_month():
    assert labels(date_axis(date(2027, 5, 2), date(2027, 8, 20))) == ["Jun", "Jul", "Aug"]


def test_the_night_that_the_clocks_go_forward_is_drawn_an_hour_short():
    madrid = ZoneInfo("Europe/Madrid")
    axis = time_axis(datetime(2027, 3, 28, tzinfo=madrid), datetime(2027, 3, 29, tzinfo=madrid))
    assert labels(axis) == ["28 Mar", "06:00", "12:00", "18:00", "29 Mar"]
    assert axis.share(axis.ticks[1].at) == pytest.approx(5 / 23)


def test_a_bar_lies_where_its_values_are():
    chart = Chart("", Axis(0, 10), Axis(0, 4), width_px=130, height_px=100, left_px=20)
    chart.bar((2, 5), (0, 1), RED)
    bar = ElementTree.fromstring(chart.svg()).find(f"{SVG}rect")
    assert [bar.get(name) for name in ("x", "y", "width", "height")] == ["40", "85", "30", "25"]


@pytest.mark.parametrize("name", ['<b>&"', "]]><script>", "{0}{x}", "北田"])
def test_a_name_stays_text_wherever_a_chart_shows_it(name):
    chart = Chart(name, number_axis([0, 1], name), row_axis([name], name))
    chart.dots([(0.5, 0)], legend=name)
    chart.label((0.5, 0), name)
    assert list(ElementTree.fromstring(chart.svg()).itertext()).count(name) == 6
