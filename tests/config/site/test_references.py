import pytest

from mirab.config.errors import BadInputError
from mirab.config.site import read_site

FARM = """
site = { id = "farm", timezone = "UTC" }
supply = [{ id = "well", flow_m3_h = 100, pump = "pump", meter = "meter" }]
valve = [
  { id = "north", driver = "tasmota", topic = "shed" },
  { id = "pump", driver = "tasmota", topic = "shed", channel = 2 },
]
sensor = [
  { id = "meter", kind = "flow", unit = "L/min" },
  { id = "probe", kind = "soil_moisture", field = "maize", depth_cm = 30 },
]

[[field]]
id = "maize"
area_ha = 2
planted = 2027-05-01
crop = "maize"
soil = "loam"
valve = "north"
supply = "well"
irrigation = { flow_m3_h = 90 }
"""


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('id = "probe"', 'id = "meter"', 'sensor "meter", id: another sensor has this id'),
        (
            'valve = "north"',
            'valve = "nort"',
            'no [[valve]] has the id "nort". Did you mean "north"?',
        ),
        (
            'supply = "well"',
            'supply = "river"',
            'no [[supply]] has the id "river". Choose from: well',
        ),
        ('pump = "pump"', 'pump = "pmup"', 'supply "well", pump: no [[valve]] has the id "pmup"'),
        ('meter = "meter"', 'meter = "probe"', '"probe" measures soil_moisture'),
        ('field = "maize"', 'field = "corn"', 'sensor "probe", field: no [[field]] has the id'),
        ('valve = "north"', 'valve = "pump"', '"pump" already serves another field or supply'),
        ("channel = 2", "channel = 1", 'valve "pump", topic: another valve is the same relay'),
        ('supply = "well"', 'outlet = { canal = "a", id = "1" }', 'no [[canal]] has the id "a"'),
        ('supply = "well"', 'outlet = { site = "b", canal = "a", id = "1" }', "has a valve too"),
        ("{ flow_m3_h = 90 }", "{}", 'field "maize", irrigation.flow_m3_h: this is missing'),
        ("= 90", "= 120", '120 is more than the 100 of supply "well"'),
        ("\nsupply = [", "\nweather.open_meteo = {}\nsupply = [", "needs latitude and longitude"),
    ],
)
def test_tables_that_do_not_agree_are_refused(tmp_path, right, wrong, message):
    path = tmp_path / "site.toml"
    path.write_text(FARM)
    assert read_site(path).fields[0].supply == "well"
    path.write_text(FARM.replace(right, wrong))
    with pytest.raises(BadInputError) as caught:
        read_site(path)
    assert message in str(caught.value)
