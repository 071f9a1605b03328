import pytest
from pydantic import ValidationError

from mirab.config.site.broker import MqttConfig
from mirab.config.site.sensor import SensorConfig
from mirab.config.site.valve import ValveConfig

TEMPLATE = {"driver": "template", "command_topic": "a", "open": "on", "close": "off"}


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"driver": "tasmota"}, "needs topic"),
        ({"driver": "tasmota", "topic": "a", "channel": 0}, "from 1 to 32"),
        ({"driver": "shelly", "topic": "a/#"}, "one exact topic"),
        ({"driver": "zigbee2mqtt", "topic": "north"}, "zigbee2mqtt/north"),
        ({"driver": "esphome", "topic": "garden"}, "garden/switch/north"),
        ({"driver": "gpio", "pin": 17}, "needs active_low"),
        ({"pin": 17}, "has no use for pin"),
        ({"timer_limit_s": 0}, "60 or more"),
        (TEMPLATE | {"open": "on $secs"}, r"may hold .*\$seconds"),
        (TEMPLATE | {"open": "on {seconds}"}, r"\$seconds"),
        (TEMPLATE | {"state_topic": "a"}, "its own answer"),
    ],
)
def test_a_valve_that_could_not_work_is_refused(keys, cure):
    with pytest.raises(ValidationError, match=cure):
        ValveConfig(id="north", **keys)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"kind": "rain", "unit": "buckets"}, "mm, cm"),
        ({"kind": "wind", "unit": "mm"}, "m/s, km/h"),
        ({"kind": "flow"}, "a rate or a volume"),
        ({"kind": "rain", "preset": "ecowitt", "topic": "e"}, "do not show their unit"),
        ({"kind": "rain", "preset": "rtl_433"}, "Add device"),
        ({"kind": "flow", "preset": "weewx"}, "Add path and unit"),
        ({"kind": "soil_moisture", "field": "north"}, "Add depth_cm"),
        ({"kind": "soil_moisture", "calibration": [[1, 2]]}, "two or more pairs"),
        ({"kind": "wind", "increments": True}, "Remove increments"),
        ({"kind": "wind", "topic": "a/#/b"}, "the last one"),
    ],
)
def test_a_sensor_that_could_be_misread_is_refused(keys, cure):
    with pytest.raises(ValidationError, match=cure):
        SensorConfig(id="s", **keys)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"host": "mqtt://pi:1883"}, "bare name"),
        ({"host": "pi:1883"}, "bare name"),
        ({"host": "pi..local"}, "bare name"),
        ({"password": "x"}, "needs a username"),
        ({"ca_file": "ca.pem"}, "tls = true"),
    ],
)
def test_a_broker_that_could_not_be_reached_is_refused(keys, cure):
    with pytest.raises(ValidationError, match=cure):
        MqttConfig(**keys)


def test_tls_has_its_own_usual_port():
    brokers = MqttConfig(host="::1"), MqttConfig(tls=True), MqttConfig(tls=True, port=1883)
    assert [broker.port for broker in brokers] == [1883, 8883, 1883]
