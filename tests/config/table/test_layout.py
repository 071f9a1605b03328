import re
from contextlib import suppress
from datetime import date, datetime

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mirab.config.errors import BadInputError
from mirab.config.table.columns import DateColumn, Heading, NumberColumn, TextColumn, TimeColumn
from mirab.config.table.reader import read_table

DAY = DateColumn("date")
RAIN = NumberColumn("rain", "mm", aliases=("降雨量",), least=0)
LENGTH = NumberColumn("length", "km", required=False)
TWO_DAYS = [(date(2023, 5, 2), 25.4), (date(2023, 5, 13), 0)]


@pytest.mark.parametrize(
    "text",
    [
        "date,rain_mm\n2023-05-02,25.4\n2023-05-13,0",
        "Note;Rain (mm);DATE\nstorm;25,4;02.05.2023\n;0;13.05.2023\n",
        "Date\tRain [in]\n5/2/2023\t1\n5/13/2023\t0\n",
        "日期，降雨量（毫米）\n2023年5月2日，25.4\n2023年5月13日，0\n",
        "North farm, 2023\n\nRain gauge\ndate,Rain in cm,\n,,\n2023-05-02,2.54,\n\n2023-05-13,0,\n",
        'sep=,\n"date", "rain_in"\n# note\n"2023-05-02", "1"\ndate,rain_in\n2023-05-13,0\nTotal,1',
        "Date,Rain\n,mm\n2023-05-02,25.4\n2023-05-13,0\nExported by the station",
        "Day Month Year Rain(mm)\n 2   5 2023  25.4\n13   5 2023   0\n",
        "RAIN   Corrected (mm/day)\nyear,doy,rain\n2023.0,122.0,25.4\n2023,133,0\n",
        "time,rain (mm)\n2023-05-02,25.4\n2023-05-13,0\n\ntime,wind (m/s),sun (h)\n2023-05-02,3,9",
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(read, text):
    assert read(text, DAY, RAIN) == TWO_DAYS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty. Begin it with a line such as: date,rain_mm"),
        ("2023-05-02,1\n", "has no headings that Mirab knows"),
        ("date,snow_mm\n", "line 1: there is no column rain_mm, only date, snow_mm"),
        ("Farm\ndate,rain\n2023-05-02,1", 'line 2: the column "rain" has no unit. Head it rain_mm'),
        ("date,rain (buckets)\n2023-05-02,1", 'is in "buckets", which is not a unit for it'),
        ("date,rain_mm,length_rods\n", 'the heading "length_rods" is not understood'),
        ("date,rain_mm,lenght_km\n", 'the heading "lenght_km" is not understood. Write length_km'),
        ("date,rain_mm,Rain (mm)\n", 'two columns are headed "Rain (mm)"'),
        ("date,rain_mm\n2023-05-02,25,4", "line 2: it has more cells than there are headings"),
        (
            'date,rain_mm,note\n2023-05-02,1,"wet\n2023-05-03,2,',
            "line 2: a quotation mark is never",
        ),
        ("date,rain_mm\n\n2023-05-02,T", 'line 3: rain_mm is "T". Write a number, or leave the'),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_its_place(read, text, message):
    with pytest.raises(BadInputError, match=f"table.csv.*{re.escape(message)}"):
        read(text, DAY, RAIN, LENGTH)


def test_a_table_past_the_limit_is_refused(read):
    with pytest.raises(BadInputError, match="over the limit of 200,000 lines"):
        read("date,rain_mm\n" + "1\n" * 200_000, DAY, RAIN)


def test_other_columns_that_begin_alike_are_ignored(read):
    text = "rain_probability,date,length_max_km,rain_mm,length_qc\n80,2023-05-02,3,1,ok"
    assert read(text, RAIN, LENGTH) == [(1, None)]


def test_the_users_map_finds_a_column_and_gives_its_unit(read):
    text = "Stamp,Niederschlag\n2023-05-02,2.54\n2023-05-13,0"
    headings = {"date": Heading("Stamp"), "rain": Heading("Niederschlag", "cm")}
    assert read(text, DAY, RAIN, headings=headings) == TWO_DAYS
    with pytest.raises(BadInputError, match=r'no column is headed "Regen". It has: Stamp, Nied'):
        read(text, DAY, RAIN, headings={**headings, "rain": Heading("Regen")})


def test_names_stay_as_typed(read):
    text = 'outlet,rain_mm\n007,1\n"=""08""",1\n NA ,1\n#3,1\n"<b>&"", x",1\n'
    assert [name for name, _ in read(text, TextColumn("outlet"), RAIN)] == [
        "007",
        "08",
        "NA",
        "#3",
        '<b>&", x',
    ]


def test_an_empty_cell_that_is_needed_is_named_with_its_line(tmp_path):
    (tmp_path / "rain.csv").write_text('note,date,rain_mm\n"two\nlines",2023-05-01,1\n,2023-05-02,')
    with pytest.raises(BadInputError, match=r"rain.csv, line 4: rain_mm has no value"):
        [row[RAIN] for row in read_table(tmp_path / "rain.csv", [DAY, RAIN])]


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (
        ["Gauge"],
        [],
        ["Date", "Rain (mm)", "Water (%)"],
        [date(2023, 5, 2), 1.234, 0.274],
    ):
        sheet.append(row)
    sheet.append([datetime.fromisoformat("2023-05-13T06:30"), "0,5", 25])
    sheet["C4"].number_format = "0.0%"
    book.save(tmp_path / "rain.xlsx")
    columns = (TimeColumn("time"), RAIN, NumberColumn("water", "m3/m3"))
    rows = read_table(tmp_path / "rain.xlsx", columns)
    assert [(row.line, *(str(row[column]) for column in columns)) for row in rows] == [
        (4, "2023-05-02 00:00:00", "1.234", "0.274"),
        (5, "2023-05-13 06:30:00", "0.5", "0.25"),
    ]


def test_a_workbook_that_was_cut_short_is_refused(tmp_path):
    path = tmp_path / "rain.xlsx"
    openpyxl.Workbook().save(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(BadInputError, match="is not an xlsx workbook, or is damaged"):
        read_table(path, [DAY])


PIECES = [*',;\t\n\n"#.-/: eT%(', "date", "rain_mm", "2023", "05", "1", "999", "24:00", "年", "²"]


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["", "date,rain_mm\n", "date;time;rain (in)\n"]),
    st.lists(st.sampled_from(PIECES)),
)
def test_any_text_gives_possible_values_or_a_message(read, header, pieces):
    with suppress(BadInputError):
        rows = read(header + "".join(pieces), TimeColumn("date"), RAIN)
        assert all(rain is None or 0 <= rain < float("inf") for _, rain in rows)
