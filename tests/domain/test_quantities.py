import pytest

from mirab.domain.phrases import Phrase, quantity, unit


@pytest.mark.parametrize(
    ("shown", "english", "chinese"),
    [
        (quantity(12.34, ".1f mm"), "12.3 mm", "12.3 毫米"),
        (quantity(12_345.6, ",.0f m³"), "12,346 m³", "12,346 m³"),
        (quantity(12.34, ".0f (mm)"), "12", "12"),
        (quantity(45, ".0f %"), "45 %", "45%"),
        (quantity(2, "g furlong"), "2 furlong", "2 furlong"),
        (unit("mm"), "mm", "毫米"),
        (Phrase("{a:g cm}, {unit[m³/s]}", {"a": 3}), "3 cm, m³/s", "3 厘米, m³/s"),
    ],
)
def test_a_quantity_is_written_as_its_language_writes_it(shown, english, chinese):
    assert (str(shown), f"{shown}", shown.translate("zh_CN")) == (english, english, chinese)
