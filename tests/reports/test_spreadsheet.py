import csv

import pytest

from mirab.reports.spreadsheet import csv_text


def cell(value):
    return list(csv.reader(csv_text(["a", "b"], [[value, ""]]).splitlines(True)))[1][0]


@pytest.mark.parametrize(
    "text", ["=1+1", " =A1", "+A1", "-A1", "@SUM(A1)", "\t=1", "＝1", "007", "1-2", "1e3", "TRUE"]
)
def test_text_that_a_spreadsheet_would_act_on_gets_an_apostrophe(text):
    assert cell(text) == f"'{text}"


@pytest.mark.parametrize(
    "text", ["north", "3 acres", 'a,"b"\nc', "北田", "2027-05-03", "2027-05-03T04:30:00-06:00"]
)
def test_other_text_comes_back_as_it_was(text):
    assert cell(text) == text


def test_numbers_stay_numbers_and_the_file_says_that_it_is_utf8():
    assert csv_text(["a", "b"], [[-1.5, None]]) == "\ufeffa,b\r\n-1.5,\r\n"
