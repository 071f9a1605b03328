from datetime import date, time
from zoneinfo import ZoneInfo

import pytest

from mirab.config.errors import BadInputError
from mirab.config.table.columns import DateColumn, TextColumn, TimeColumn


@pytest.fixture
def dates(read):
    def dates(*cells, column=None):
        text = "\n".join(f"x;{cell}" for cell in ("date", *cells))
        return [value for _, value in read(text, TextColumn("x"), column or DateColumn("date"))]

    return dates


@pytest.mark.parametrize(
    "cell",
    [
        "2023-05-02", "2023/5/2", "2023.05.02", "20230502", "2023年5月2日", "2023年05月02日 星期二",
        "2.5.2023", "2 May 2023", "May 2nd, 2023", "Tuesday, 2 May 2023", "02-MAY-23", "45048",
        "2023-05-02T23:30:00-08:00", "2023-05-02 00:00:00",
    ],
)  # fmt: skip
def test_a_date_is_read_however_it_is_spelt(dates, cell):
    assert dates(cell) == [date(2023, 5, 2)]


def test_another_date_settles_the_order_wherever_it_stands(dates):
    assert dates("03/04/2023", "25/04/2023")[0] == date(2023, 4, 3)
    assert dates("03/04/2023", "04/25/2023")[0] == date(2023, 3, 4)
    assert dates("03/04/23", "25/04/23")[0] == date(2023, 4, 3)
    assert dates("23/04/03", "23/04/25")[0] == date(2023, 4, 3)


def test_an_order_that_nothing_settles_is_not_guessed(dates):
    with pytest.raises(BadInputError, match=r"line 3: .* could be 4 March 2023 or 3 April 2023"):
        dates("04/04/2023", "03/04/2023")
    assert dates("03/04/2023", column=DateColumn("date", order="mdy")) == [date(2023, 3, 4)]


def test_a_date_in_the_other_order_is_named(dates):
    with pytest.raises(BadInputError, match=r"line 4: .* no date in the order that the others"):
        dates("25/04/2023", "26/04/2023", "04/27/2023")


@pytest.mark.parametrize(
    "cell",
    [
        "2023-02-30",
        "May 2023",
        "2 May",
        "soon",
        "2023-05-02 25:00",
        "9999-12-31 24:00",
        "0023-05-02",
    ],
)
def test_what_is_no_date_is_refused(dates, cell):
    with pytest.raises(BadInputError, match="line 2: date is"):
        dates(cell)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2023-05-02 14:30", "2023-05-02T14:30:00+08:00"),
        ("2023-05-02T14:30:15.250Z", "2023-05-02T14:30:15+00:00"),
        ("5/13/2023 12:05 AM", "2023-05-13T00:05:00+08:00"),
        ("2023年5月2日下午2:30", "2023-05-02T14:30:00+08:00"),
        ("2023-05-02 24:00", "2023-05-03T00:00:00+08:00"),
        ("1683037800", "2023-05-02T14:30:00+00:00"),
        ("2023-05-02", "2023-05-02T12:00:00+08:00"),
    ],
)
def test_a_time_is_the_sites_unless_it_says_otherwise(dates, cell, expected):
    column = TimeColumn("time", zone=ZoneInfo("Asia/Shanghai"), usual_time=time(12))
    assert dates(cell, column=column)[0].isoformat() == expected


def test_the_time_of_day_may_have_a_column_of_its_own(read):
    rows = read(
        "Date,Time\n2023-05-02,2:30 pm\n2023-05-02,0100\n2023-05-02,2400", TimeColumn("time")
    )
    assert [f"{moment:%d %H:%M}" for (moment,) in rows] == ["02 14:30", "02 01:00", "03 00:00"]
