"""Puts discovery messages through Home Assistant's own schemas: `make check-home-assistant`.

It runs in Home Assistant's environment, and reads `{topic: payload}` from standard input.
"""

import asyncio
import json
import sys
import tempfile
from importlib import import_module

from homeassistant.components.mqtt.discovery import TOPIC_MATCHER
from homeassistant.components.mqtt.schemas import DEVICE_DISCOVERY_SCHEMA, SHARED_OPTIONS
from homeassistant.components.sensor.const import DEVICE_CLASS_STATE_CLASSES, DEVICE_CLASS_UNITS
from homeassistant.const import __version__
from homeassistant.core import HomeAssistant


def check_device(topic, payload):
    assert TOPIC_MATCHER.fullmatch(topic.partition("/")[2]), topic
    DEVICE_DISCOVERY_SCHEMA(payload)
    shared = {key: payload[key] for key in ("device", "origin", *SHARED_OPTIONS) if key in payload}
    for component in payload["components"].values():
        check_entity(**shared | component)


def check_entity(platform, **given):
    kept = import_module(f"homeassistant.components.mqtt.{platform}").DISCOVERY_SCHEMA(given)
    # These schemas drop a key that they do not know, and say nothing.
    assert not given.keys() - kept.keys(), f"dropped: {given.keys() - kept.keys()}"
    if platform == "sensor" and (kind := kept.get("device_class")):
        assert kept.get("unit_of_measurement") in DEVICE_CLASS_UNITS.get(kind, {None}), given
        assert kept.get("state_class") in {None, *DEVICE_CLASS_STATE_CLASSES[kind]}, given


async def main():
    messages = {topic: json.loads(payload) for topic, payload in json.load(sys.stdin).items()}
    with tempfile.TemporaryDirectory() as folder:
        HomeAssistant(folder)  # templates are compiled by the running instance
        for topic, payload in messages.items():
            check_device(topic, payload)
    entities = sum(len(payload["components"]) for payload in messages.values())
    print(f"Home Assistant {__version__} takes {len(messages)} devices, {entities} entities whole.")


if __name__ == "__main__":
    asyncio.run(main())
