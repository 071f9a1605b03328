import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mirab.config.site.sensor import SensorConfig
from mirab.drivers.payload import parse
from mirab.drivers.sensors.reader import ImpossibleReadingError, SensorReader


def reader(kind="soil_moisture", **keys):
    return SensorReader("farm", SensorConfig(id="s", kind=kind, **keys))


def read(payload, kind="soil_moisture", **keys):
    text = payload if isinstance(payload, str) else json.dumps(payload)
    return reader(kind, **keys).read(parse(text.encode()))


@pytest.mark.parametrize(
    "payload",
    ["24", " 24.0\r\n", '"24"', "24 %", "\ufeff24", "24\0", {"value": 24}, {"soil_moisture": "24"}],
)
def test_a_number_is_read_however_it_is_wrapped(payload):
    assert read(payload, unit="%") == 0.24


@pytest.mark.parametrize(
    "payload",
    ["", "unavailable", "NaN", "Infinity", "1e999", "-1", "101", "true", "null", "2,4", "24 kPa",
     "2_4", "[24]", "9" * 400, {"moist": 24}, {"value": None}],
)  # fmt: skip
def test_what_cannot_be_true_is_refused(payload):
    with pytest.raises(ImpossibleReadingError):
        read(payload, unit="%")


@pytest.mark.parametrize(
    ("kind", "sent", "unit", "kept"),
    [
        ("rain", 2.54, "cm", 25.4),
        ("rain", 1, "in", 25.4),
        ("flow", 400, "L/h", 0.4),
        ("flow", 6.667, "L/min", 0.4),
        ("flow", 300, "L", 0.3),
        ("wind", 3.2, "km/h", 0.889),
        ("temperature", 50, "°F", 10),
    ],
)
def test_units_are_converted(kind, sent, unit, kept):
    assert read(sent, kind, unit=unit) == pytest.approx(kept, abs=5e-4)


@pytest.mark.parametrize(("raw", "water"), [(3000, 0.05), (2500, 0.15), (1750, 0.35), (1400, 0.49)])
def test_calibration_joins_its_pairs_by_lines(raw, water):
    pairs = [[3000, 5], [2000, 25], [1500, 45]]
    assert read({"a": [{"adc": raw}]}, path="a.0.adc", unit="%", calibration=pairs) == water


def test_tips_of_a_bucket_are_scaled():
    assert read(5, "rain", scale=0.2) == 1


TTN = {"uplink_message": {"decoded_payload": {"water_SOIL": "27.40 %", "Bat": "3.3 V"}}}
ECOWITT = {"soilmoisture1": 31, "soilmoisture2": 18, "yearlyrain": 2, "hourlyrain": 9, "temp": 68}
WEEWX = {"dayRain_cm": "0.254", "rain24_cm": "3", "windSpeed_kph": "18.0", "outTemp_F": "41.0"}


@pytest.mark.parametrize(
    ("preset", "keys", "payload", "kind", "value"),
    [
        ("zigbee2mqtt", {}, {"soil_moisture": 31, "humidity": 60}, "soil_moisture", 0.31),
        ("zigbee2mqtt", {}, {"state": "ON", "flow": 1.2}, "flow", 1.2),
        ("zigbee2mqtt", {}, {"soil_moisture": None, "battery": 90}, "soil_moisture", None),
        ("chirpstack", {}, {"object": {"water_SOIL": 27.4}}, "soil_moisture", 0.274),
        ("chirpstack", {}, {"fPort": 5, "object": {"BAT": 3.6}}, "soil_moisture", None),
        ("chirpstack", {"path": "vwc", "unit": "%"}, {"object": {"vwc": 9}}, "soil_moisture", 0.09),
        ("things_stack", {}, TTN, "soil_moisture", 0.274),
        ("ecowitt", {"topic": "e", "path": "soilmoisture2"}, ECOWITT, "soil_moisture", 0.18),
        ("ecowitt", {"topic": "e", "unit": "in"}, ECOWITT, "rain", 50.8),
        ("ecowitt", {"topic": "e", "unit": "F"}, ECOWITT, "temperature", 20),
        ("rtl_433", {}, {"id": "0d1f2c", "moisture": 36}, "soil_moisture", 0.36),
        ("rtl_433", {}, {"id": "0d1f2d", "moisture": 36}, "soil_moisture", None),
        ("rtl_433", {"device": 191}, {"id": 191, "rain_in": 2}, "rain", 50.8),
        ("weewx", {}, WEEWX, "rain", 2.54),
        ("weewx", {}, WEEWX, "wind", 5),
        ("weewx", {}, WEEWX, "temperature", 5),
    ],
)
def test_presets_find_their_readings(preset, keys, payload, kind, value):
    assert read(payload, kind, preset=preset, **{"device": "0D1F2C"} | keys) == value


@pytest.mark.parametrize(
    ("keys", "topic"),
    [
        ({}, "mirab/farm/sensor/s"),
        ({"preset": "zigbee2mqtt", "device": "Bed 1"}, "zigbee2mqtt/Bed 1"),
        ({"preset": "chirpstack", "device": "A840"}, "application/+/device/a840/event/up"),
        ({"preset": "things_stack", "device": "lse01"}, "v3/+/devices/lse01/up"),
        ({"preset": "zigbee2mqtt", "topic": "z2m/bed"}, "z2m/bed"),
    ],
)
def test_presets_know_their_topics(keys, topic):
    assert reader(**keys).topic == topic


def test_a_cached_copy_is_known_by_its_time():
    probe = reader(preset="zigbee2mqtt", device="bed")
    messages = [{"soil_moisture": 20, "last_seen": seen} for seen in (1, 2, 1, 2)]
    assert [probe.read(message) for message in messages] == [0.2, 0.2, None, None]


@given(st.binary(max_size=30) | st.floats().map(lambda number: str(number).encode()))
def test_any_payload_gives_a_possible_reading_or_a_refusal(payload):
    try:
        water = reader(unit="%").read(parse(payload))
    except ImpossibleReadingError:
        return
    assert 0 <= water <= 0.9
