import json
from datetime import UTC, datetime

import pytest

from mirab.drivers.link import Message
from mirab.drivers.mqtt import MqttLink
from tests.brokers import wait_until
from tests.cli.shell import mirab

FARM = f"""
site = {{ id = "farm", timezone = "UTC", latitude = 40 }}
valve = [
  {{ id = "relay", driver = "tasmota", topic = "relay" }},
  {{ id = "dead", driver = "tasmota", topic = "dead" }},
  {{ id = "garden", driver = "esphome", topic = "garden/switch/a" }},
  {{ id = "plain" }},
  {{ id = "wired", driver = "gpio", pin = 17, active_low = true }},
]
sensor = [
  {{ id = "good", kind = "soil_moisture", unit = "%" }},
  {{ id = "garbled", kind = "soil_moisture", unit = "%" }},
  {{ id = "asleep", kind = "rain" }},
]

[[field]]
id = "north"
area_ha = 2
planted = {datetime.now(UTC).date()}
crop = "maize"
soil = "loam"
"""
CANAL = """
[[canal]]
id = "main"
capacity_m3_s = 1
start = 2027-05-01T06:00:00
period_h = 24
outlets = "outlets.csv"
"""


@pytest.fixture
def check(tmp_path):
    (tmp_path / "outlets.csv").write_text("outlet,design_flow_m3_s,volume_m3\nL1,0.3,900")

    def check(more, *options):
        (tmp_path / "site.toml").write_text(FARM + more)
        return mirab("check", tmp_path / "site.toml", *options)

    return check


def test_it_says_which_valves_cannot_time_themselves(check):
    warnings = json.loads(check("", "--json").out)["warnings"]
    assert [text.split('"')[1] for text in warnings if "time itself" in text] == ["garden", "wired"]


def test_it_tells_what_it_made_of_the_tables(check, tmp_path):
    (tmp_path / "w.csv").write_text("date,et0_in,rain_cm\n2020-05-01,0.2,1\n2020-05-04,0.2,0")
    code, out, _ = check(f'mode = "auto"\n{CANAL}[weather]\nfile = "w.csv"')
    assert code == 0
    assert 'Canal "main": 1 outlets, 900 m³' in out
    assert "2020-05-01 to 2020-05-04, 2 days lacking. A day's mean is 5.1 mm" in out
    assert "in mode auto, but has no valve or outlet" in out


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('[weather]\nfile = "lost.csv"', "lost.csv cannot be read"),
        (CANAL.replace("outlets.csv", "lost.csv"), "lost.csv cannot be read"),
        ('[mqtt]\ntls = true\nca_file = "lost.pem"', "lost.pem cannot be used for TLS"),
        ('outlet = { canal = "main", id = "l1" }' + CANAL, 'no outlet "l1". Did you mean "L1"?'),
        ('[[notify]]\nurl = "pigeon://s3cret"', "notify no. 1, url: Apprise does not know"),
    ],
)
def test_it_reads_everything_that_the_site_names(check, more, message):
    code, out, err = check(more, "--json")
    assert (code, out) == (2, "")
    assert message in err
    assert "s3cret" not in err


def test_live_it_says_who_answers_and_moves_nothing(check, broker):
    def answer(event):
        if isinstance(event, Message):
            devices.publish("stat/relay/POWER", "OFF")
            devices.publish("mirab/farm/sensor/good", "24")
            devices.publish("mirab/farm/sensor/garbled", "unavailable")

    devices = MqttLink(broker.mqtt, "devices", answer)
    devices.subscribe("cmnd/relay/#")
    devices.start()
    wait_until(devices.flush)
    broker.client().publish("garden/status", "online", retain=True)
    broker.client().publish("tele/dead/LWT", "Online", retain=True)
    watcher = broker.client("cmnd/#", "mirab/+/valve/#", "mirab/+/status", "garden/switch/#")
    code, out, _ = check(f"[mqtt]\nport = {broker.port}", "--live", "--wait-s", 3, "--json")
    devices.stop()
    answers = {device["id"]: device["answers"] for device in json.loads(out)["devices"][1:]}
    assert answers == {
        "relay": True, "dead": False, "garden": True, "plain": None, "wired": None,
        "good": True, "garbled": False, "asleep": None,
    }  # fmt: skip
    assert code == 1
    assert [message.payload for message in watcher.ready().messages()] == [b"", b""]


def test_live_a_broker_that_is_down_is_named(check, broker):
    broker.stop()
    code, out, _ = check(f"[mqtt]\nport = {broker.port}", "--live")
    assert code == 1
    assert f"The broker at 127.0.0.1:{broker.port} cannot be reached" in out
