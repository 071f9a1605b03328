import pytest

from mirab.config.design.costs import PriceFormula, read_prices
from mirab.config.errors import BadInputError


@pytest.fixture
def prices(tmp_path):
    def prices(text, formula=None):
        (tmp_path / "prices.csv").write_text(text, "utf-8")
        return read_prices(tmp_path / "prices.csv", formula)

    return prices


def test_a_list_in_inches_and_in_any_order_is_sorted_in_millimetres(prices):
    sizes = prices("Inner (in);Price per m\n4;11,5\n2;5\n")
    assert [size[:2] for size in sizes] == [
        pytest.approx((50.8, 5)),
        pytest.approx((101.6, 11.5)),
    ]


def test_a_formula_prices_a_list_of_bores(prices):
    assert prices("inner_mm\n500\n", PriceFormula(10, 400, 2))[0].price_per_m == 110


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("inner_mm,price_per_m\n", "line 1: the price list is empty"),
        ("inner_mm,price_per_m\n50,4\n50,5\n", "line 3: the bore 50 mm is listed twice"),
        ("inner_mm,price_per_m\n50,-4\n", "line 2"),
        ("inner_mm,price_per_m\n50,\n", "line 2"),
        ("outer_mm,inner_mm,price_per_m\n44,50,4\n", "line 2: the outer size 44 is less"),
    ],
)
def test_a_fault_is_named_with_its_line(prices, text, words):
    with pytest.raises(BadInputError, match=words):
        prices(text)
