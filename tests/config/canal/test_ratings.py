import pytest

from mirab.config.canal.ratings import opening_cm
from mirab.config.site.canal import Rating

TABLE = Rating(gates=("a",), opening_cm=(10, 20, 40), flow_m3_s=(0.1, 0.18, 0.3))


@pytest.mark.parametrize(
    ("flow_m3_s", "expected_cm"), [(0, 0), (0.05, 5), (0.18, 20), (0.24, 30), (0.31, None)]
)
def test_a_table_is_read_between_its_rows_and_never_beyond(flow_m3_s, expected_cm):
    assert opening_cm(TABLE, flow_m3_s) == expected_cm


def test_a_free_sluice_follows_the_contracted_jet():
    # Cd = 0.61 / √(1 + 0.61 × 0.2 / 1) = 0.5759; Q = Cd × 0.8 × 0.2 × √(2 × 9.81 × 1) = 0.408.
    assert opening_cm(Rating(gates=("a",), width_m=0.8, head_m=1), 0.408) == 20


def test_a_drowned_sluice_is_an_orifice_under_the_difference_in_level():
    # Q = 0.61 × 0.8 × 0.2 × √(2 × 9.81 × 0.25) = 0.216.
    assert opening_cm(Rating(gates=("a",), width_m=0.8, head_m=1, tail_m=0.75), 0.216) == 20
