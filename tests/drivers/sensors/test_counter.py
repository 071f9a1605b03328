from datetime import UTC, datetime, timedelta
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mirab.drivers.sensors.counter import Totaliser

START = datetime(2027, 5, 3, tzinfo=UTC)


def total(counts, every_min=1):
    counter = Totaliser()
    for number, count in enumerate(counts):
        counter.advance(count, START + number * timedelta(minutes=every_min), 150)
    return counter.total


@pytest.mark.parametrize(
    ("counts", "rain_mm"),
    [
        pytest.param([812, 813], 1, id="the first reading is only a baseline"),
        pytest.param([0, 2, 2, 5, 0, 1], 6, id="reset"),
        pytest.param([0, 1, 0, 3], 4, id="reset, then more than before"),
        pytest.param([0, 5, 1, 2], 7, id="reset whose zero was missed"),
        pytest.param([1228.2, 1228.5, 0.3, 0.6], 0.9, id="wrap"),
        pytest.param([0, 2, 5, 2, 2, 5, 6], 6, id="late copies"),
        pytest.param([0, 5, 0, 5, 0, 1], 6, id="late copy from before the reset"),
        pytest.param([812, 0, 812, 813], 1, id="glitch to zero"),
        pytest.param([10, 6553, 10, 11], 1, id="spike"),
        pytest.param([10, 700, 701, 702], 2, id="another gauge"),
    ],
)
def test_a_counter_gives_the_rain_that_fell(counts, rain_mm):
    assert total(counts) == pytest.approx(rain_mm)


def test_equal_rain_on_two_days_is_not_a_glitch():
    assert total([0, 5, 0, 5], every_min=60) == 10


@given(st.lists(st.lists(st.integers(0, 20), max_size=8), max_size=6), st.integers(1, 3))
def test_a_daily_counter_adds_up_however_often_it_repeats_itself(days, copies):
    counts = [count for day in days for count in accumulate(day, initial=0) for _ in range(copies)]
    assert total(counts, every_min=30) == sum(map(sum, days))
