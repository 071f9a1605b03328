"""Real brokers on loopback, for tests."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack
from uuid import uuid4

import iotcore
import pytest
from paho.mqtt.client import topic_matches_sub

from mirab.config.site.broker import MqttConfig
from mirab.drivers.broker import LOOPBACK, MAX_PAYLOAD_BYTES, free_port
from mirab.drivers.link import Message
from mirab.drivers.mqtt import MqttLink

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
needs_mosquitto = pytest.mark.skipif(not MOSQUITTO, reason="needs Mosquitto")


def wait_until(condition, timeout_s=30):
    """Give the condition's value as soon as it is true."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {timeout_s} s"
        time.sleep(0.01)
    return value


class Recorder:
    """A client that keeps all that it hears, and subscribes again when the broker restarts."""

    def __init__(self, mqtt, *topic_filters):
        self.events = []
        self.link = MqttLink(mqtt, f"test-{uuid4().hex[:12]}", self.events.append)
        for topic_filter in topic_filters:
            self.link.subscribe(topic_filter)
        self.link.start()

    def ready(self):
        wait_until(self.link.flush)
        return self

    def publish(self, topic, payload, *, retain=False):
        """Send text as it is and anything else as JSON, and wait until the broker has it."""
        self.ready()
        text = payload if isinstance(payload, str) else json.dumps(payload)
        self.link.publish(topic, text, retain=retain)
        self.ready()

    def messages(self, topic_filter="#"):
        return [
            event
            for event in list(self.events)
            if isinstance(event, Message) and topic_matches_sub(topic_filter, event.topic)
        ]

    def payloads(self, topic_filter="#"):
        """Parsed where they are JSON, else as text."""
        return [_parsed(message.payload) for message in self.messages(topic_filter)]

    def wait_for(self, topic_filter, wanted=lambda payload: True, timeout_s=30):
        """The first wanted payload, whether it has come already or is still to come."""
        return wait_until(lambda: list(filter(wanted, self.payloads(topic_filter))), timeout_s)[0]


def _parsed(payload):
    try:
        return json.loads(payload)
    except ValueError:
        return payload.decode()


class Broker:
    """Mosquitto where it is installed, else the embedded broker. A restart forgets everything."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.host, self.port = LOOPBACK, free_port()
        self.mqtt = MqttConfig(host=self.host, port=self.port)
        self._conf = folder / "mosquitto.conf"
        self._conf.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} {self.host}\n{settings}\n"
        )
        self._running = ExitStack()
        self._clients = []

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        for client in self._clients:
            client.link.stop()
        self.stop()

    def start(self):
        if not MOSQUITTO:
            embedded = iotcore.Broker(self.port, LOOPBACK, max_payload_size=MAX_PAYLOAD_BYTES)
            self._running.enter_context(embedded)
            return
        process = subprocess.Popen([MOSQUITTO, "-c", self._conf], stderr=subprocess.DEVNULL)
        self._running.callback(process.wait)
        self._running.callback(process.kill)
        wait_until(lambda: process.poll() is not None or self._listens())
        assert process.poll() is None, f"Mosquitto refused {self._conf}"

    def stop(self):
        self._running.close()

    def restart(self):
        self.stop()
        self.start()

    def client(self, *topic_filters, **login):
        """A connected `Recorder`, which is stopped with the broker."""
        client = Recorder(MqttConfig(host=self.host, port=self.port, **login), *topic_filters)
        self._clients.append(client)
        return client.ready()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex((self.host, self.port)) == 0


@pytest.fixture
def broker(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker")) as running:
        yield running
