import pytest

from mirab.optimizers.crop import Claim, Schedule, share


def front(*points):
    return [Schedule({1: water_mm}, relative_yield) for water_mm, relative_yield in points]


STEEP_THEN_FLAT = front((0, 0.2), (100, 0.8), (200, 0.9))
EVEN = front((0, 0.4), (200, 1.0))


@pytest.mark.parametrize(
    ("volume_m3", "depths_mm"),
    [(0, (0, 0)), (500, (50, 0)), (3000, (100, 100)), (5500, (150, 200)), (6300, (210, 210))],
)
def test_water_goes_first_where_it_earns_most(volume_m3, depths_mm):
    claims = [Claim(STEEP_THEN_FLAT, area_ha=1), Claim(EVEN, area_ha=2)]
    assert share(volume_m3, claims) == pytest.approx(depths_mm)


def test_a_dearer_crop_comes_first():
    claims = [Claim(STEEP_THEN_FLAT, 1), Claim(EVEN, 1, value_per_ha=3)]
    assert share(1500, claims) == pytest.approx((0, 150))


def test_fields_alike_are_treated_alike():
    assert share(1500, [Claim(EVEN, 1), Claim(EVEN, 2)]) == pytest.approx((50, 50))


def test_the_water_that_saves_a_crop_is_valued_as_a_whole():
    all_or_nothing = front((0, 0.0), (90, 0.01), (100, 0.7))
    assert share(1000, [Claim(all_or_nothing, 1), Claim(EVEN, 1)]) == pytest.approx((100, 0))


def test_settled_water_is_granted_first():
    pinned = front((40, 0.9), (100, 0.91))
    assert share(1000, [Claim(pinned, 1), Claim(EVEN, 1)]) == pytest.approx((40, 60))
