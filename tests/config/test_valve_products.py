"""One new file in `config/valve_products/` adds a product, with no other change."""

import sys
from datetime import UTC, datetime

import pytest

from mirab.config import valve_products
from mirab.config.errors import BadInputError
from mirab.config.site import read_site
from mirab.drivers.clock import ManualClock
from mirab.drivers.link import Message
from mirab.drivers.simulated.broker import SimulatedBroker
from mirab.drivers.valves import build_valve
from tests.cli.shell import mirab
from tests.drivers.valves.stand_ins import drivers_without_stand_in

ACME = """
from mirab.config.valve_products import DeviceCommand, MqttInterface, Product, ReportSource


def interface(valve, site_id):
    timed = valve.timer_limit_s != 0
    return MqttInterface(
        open=DeviceCommand(f"{valve.topic}/do", "run $duration", lambda seconds: f"{seconds:04X}"),
        close=DeviceCommand(f"{valve.topic}/do", "halt"),
        sources=(ReportSource(f"{valve.topic}/is", "tap", {"wet": "open", "dry": "closed"}),),
        timer_limit_s=900 if timed else None,
        caution=None if timed else "Turn its dial.",
    )


def check(valve):
    if not valve.topic.startswith("acme/"):
        raise ValueError("begin topic with acme/")


PRODUCT = Product(
    interface,
    required_keys="topic",
    optional_keys="channel timer_limit_s",
    check=check,
    latches=True,
    timer_is_optional=True,
    first_channel=1,
    starter_keys='topic = "acme/tap"',
)
"""
VALVE = '[[valve]]\nid = "north"\ndriver = "acme"\n'
TOPIC = 'topic = "acme/tap"\n'


@pytest.fixture(autouse=True)
def _acme_file(tmp_path, monkeypatch):
    """Add the file, in a temporary folder that Python treats as a part of the package."""
    (tmp_path / "acme.py").write_text(ACME)
    monkeypatch.setattr(valve_products, "__path__", [*valve_products.__path__, str(tmp_path)])
    valve_products.products.cache_clear()
    yield
    valve_products.products.cache_clear()
    sys.modules.pop(f"{valve_products.__name__}.acme", None)


@pytest.fixture
def site_file(tmp_path):
    def write(valves):
        (tmp_path / "site.toml").write_text('site = { id = "farm", timezone = "UTC" }\n' + valves)
        return tmp_path / "site.toml"

    return write


def test_the_new_product_is_commanded_and_its_reports_are_read(site_file):
    [config] = read_site(site_file(VALVE + TOPIC)).valves
    assert not config.shuts_without_power
    broker, events = SimulatedBroker(), []
    link = broker.link(events.append)
    link.subscribe("acme/tap/do")
    valve = build_valve("farm", config, link, ManualClock(datetime(2027, 5, 3, tzinfo=UTC)))
    valve.open_for(3600, "c1")
    valve.close("c2")
    broker.deliver()
    # The run is cut to the timer's 900 s, which is 384 in hexadecimal.
    assert [message.payload for message in events[1:]] == [b"run 0384", b"halt"]
    assert valve.receive(Message("acme/tap/is", b'{"tap": "dry"}')).state == "closed"


@pytest.mark.parametrize(
    ("valves", "message"),
    [
        (VALVE, 'driver "acme" needs topic'),
        (VALVE + TOPIC + "pin = 4", 'driver "acme" has no use for pin'),
        (VALVE + 'topic = "tap"', "begin topic with acme/"),
        (VALVE.replace("acme", "acne"), '"acne" is not a choice here. Did you mean "acme"?'),
        (VALVE + TOPIC + VALVE.replace("north", "south") + TOPIC + "channel = 1", "the same relay"),
    ],
)
def test_the_new_products_keys_are_checked(site_file, valves, message):
    with pytest.raises(BadInputError) as refusal:
        read_site(site_file(valves))
    assert message in str(refusal.value)


def test_init_offers_the_new_product(tmp_path):
    assert mirab("init", tmp_path, "--device", "acme").code == 0
    assert read_site(tmp_path / "site.toml").valves[0].topic == "acme/tap"


def test_check_gives_the_new_products_caution(site_file):
    assert "Turn its dial." in mirab("check", site_file(VALVE + TOPIC + "timer_limit_s = 0")).out


def test_the_contract_tests_fail_until_the_new_product_has_a_stand_in():
    assert drivers_without_stand_in() == {"acme"}
