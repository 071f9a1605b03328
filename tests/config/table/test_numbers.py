import pytest

from mirab.config.errors import BadInputError
from mirab.config.table.columns import NumberColumn, TextColumn

VOLUME = NumberColumn("volume", "m3", least=0)
AIR = NumberColumn("air", "°C", least=-90, most=60)


@pytest.fixture
def numbers(read):
    def numbers(*cells, column=VOLUME, separator=";"):
        lines = [f'x{separator}"{cell}"' for cell in (column.title, *cells)]
        return [value for _, value in read("\n".join(lines), TextColumn("x"), column)]

    return numbers


@pytest.mark.parametrize(
    "cell",
    [
        "16377.5", "16377,5", "16,377.5", "16.377,5", "16 377,5", "16'377.5", "1.63775E4",
        "１６３７７.５", "16377.5 m³", "1.63775 万m3",
    ],
)  # fmt: skip
def test_a_number_is_read_however_it_is_written(numbers, cell):
    assert numbers(cell) == [16377.5]


def test_the_other_numbers_settle_which_mark_is_the_decimal_one(numbers):
    assert numbers("16.377", "0,3") == [16377, 0.3]
    assert numbers("16,377", "0,3") == [16.377, 0.3]
    assert numbers("16,377", "0.3") == [16377, 0.3]
    assert numbers("16.377", separator=",") == [16.377]


@pytest.mark.parametrize("cells", [["16,377"], ["16.377"], ["16,377", "0,3", "0.3"]])
def test_a_number_that_nothing_settles_is_not_guessed(numbers, cells):
    with pytest.raises(BadInputError, match=r"line 2: .* could be 16377 or 16.3770"):
        numbers(*cells)


def test_a_missing_value_code_is_no_value_unless_the_value_could_be_true(numbers):
    codes = ["", "NA", "n/a", "NaN", "--", "-999", "-999,0", "-9999", "999", "7999"]
    assert numbers(*codes, "−3,5", column=AIR) == [None] * len(codes) + [-3.5]
    assert numbers("9999") == [9999]


@pytest.mark.parametrize("cell", ["1,2,3", "inf", "1e999", "12 km", "#DIV/0!", "1_000", "3-4"])
def test_what_is_no_number_is_refused(numbers, cell):
    with pytest.raises(BadInputError, match="Write a number"):
        numbers(cell)


def test_fahrenheit_under_a_celsius_heading_is_noticed(numbers):
    with pytest.raises(BadInputError, match="must be from -90 to 60 °C; check the value and its"):
        numbers("86", column=AIR)
