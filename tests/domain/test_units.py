import pytest

from mirab.domain.units import UnknownUnitError, convert


def test_the_same_rain_in_three_units_is_the_same_number():
    assert convert(2.54, "cm", "mm") == convert(1, "in", "mm") == convert(25.4, "MM", "mm") == 25.4


def test_ten_millimetres_on_a_lawn_of_1737_square_feet_is_1614_litres():
    assert 10 * convert(1737, "ft²", "m2") == pytest.approx(1614, abs=0.5)


@pytest.mark.parametrize(
    ("value", "unit", "to", "expected"),
    [
        (3.2, "km/h", "m/s", 0.889),
        (10, "mph", "m/s", 4.470),
        (6.667, "L/min", "l_h", 400.02),
        (100, "gpm", "m³/h", 22.712),
        (1, "cfs", "L/s", 28.317),
        (-40, "°F", "℃", -40),
        (20, "Deg C", "F", 68),
        (300, "K", "C", 26.85),
        (27.4, "%", "m³/m³", 0.274),
        (100, "W/m^2", "MJ/m²", 8.64),
        (5, "kW-hr/m^2/day", "MJ/m2", 18),
        (23, "mbar", "kPa", 2.3),
        (30, "亩", "hectares", 2),
        (1, "acre-ft", "m3", 1233.482),
        (1, "ms", "km/h", 3.6),
    ],
)
def test_units_convert_however_they_are_spelt(value, unit, to, expected):
    assert convert(value, unit, to) == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize("unit", ["buckets", "m/s", ""])
def test_an_unknown_or_unfitting_unit_is_refused_with_those_that_fit(unit):
    with pytest.raises(UnknownUnitError, match="Use one of: mm, cm, m, km, in"):
        convert(1, unit, "mm")
