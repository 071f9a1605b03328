import json
import re
from types import SimpleNamespace

import pytest

from mirab.daemon.publishing.home_assistant import DiscoveryPublisher
from mirab.drivers.link import Message
from mirab.drivers.simulated.broker import SimulatedBroker
from mirab.storage.ledger import Ledger
from tests.home_assistant import sample

NORTH = "homeassistant/device/mirab_farm_field_north/config"


class House:
    """A broker, a ledger, and a listener where Home Assistant would be."""

    def __init__(self):
        self.broker, self.ledger, self._events = SimulatedBroker(), Ledger(None), []
        self.broker.link(self._events.append).subscribe("+/device/#")

    def start(self, **tables):
        link = self.broker.link(lambda event: None)
        site = sample.site(**tables)
        self.part = DiscoveryPublisher(SimpleNamespace(site=site, link=link, ledger=self.ledger))
        return self._heard(self.part.connected)

    def say(self, payload):
        birth = Message("homeassistant/status", payload)
        return self._heard(lambda: self.part.listeners()[birth.topic](birth))

    def _heard(self, action):
        self._events.clear()
        action()
        self.broker.deliver()
        heard = {}
        for event in self._events:
            if isinstance(event, Message):
                heard.setdefault(event.topic, []).append(json.loads(event.payload or "null"))
        return heard


@pytest.fixture
def house():
    return House()


def test_the_site_each_field_and_each_canal_is_a_device_of_its_own(house):
    heard = house.start()
    names = [payloads[0]["device"]["name"] for payloads in heard.values()]
    assert names == ["farm", "north", '<b>&" a/b+#', "盈科"]
    assert all(re.fullmatch(r"homeassistant/device/[\w-]+/config", t, re.ASCII) for t in heard)
    assert house.broker.retained.keys() == heard.keys()


def test_names_that_look_alike_stay_apart(house):
    ids = ["a b", "a_b", "a-b", "a-20-b", "北", "南"]
    heard = house.start(field=[{**sample.FIELD, "id": id} for id in ids], valve=[], canal=[])
    entities = [
        c["unique_id"] for [device] in heard.values() for c in device["components"].values()
    ]
    assert len(heard) == 7
    assert len(set(entities)) == len(entities)


def test_every_control_is_a_command_so_none_reaches_a_valve_directly(house):
    heard = house.start()
    components = [c for [device] in heard.values() for c in device["components"].values()]
    commands = [c["command_topic"] for c in components if "command_topic" in c]
    assert "mirab/farm/field/north/valve/set" in commands
    assert 'mirab/farm/field/<b>&" a%2Fb%2B%23/mode/set' in commands
    assert all(command.endswith("/set") for command in commands)


def test_discovery_is_sent_again_when_home_assistant_starts(house):
    first = house.start()
    assert house.say(b"online") == first
    assert house.say(b"offline") == {}


def test_a_field_that_left_is_withdrawn_until_home_assistant_has_heard(house):
    house.start()
    assert house.start(field=[], valve=[])[NORTH] == [None]
    assert NORTH not in house.broker.retained
    assert house.say(b"online")[NORTH] == [None]
    assert NORTH not in house.start(field=[], valve=[])


def test_a_valve_that_left_its_field_is_withdrawn_by_its_platform_alone(house):
    house.start()
    first, second = house.start(field=[{**sample.FIELD, "id": "north"}], valve=[])[NORTH]
    assert first["components"]["valve"] == {"platform": "valve"}
    assert first["components"]["quota"] == second["components"]["quota"]
    assert "valve" not in second["components"]


def test_switching_discovery_off_withdraws_everything(house):
    house.start()
    house.start(dashboards={"home_assistant": False})
    assert house.broker.retained == {}
