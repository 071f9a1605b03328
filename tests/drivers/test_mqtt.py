import logging
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from mirab.config.errors import BadInputError
from mirab.config.site.broker import MqttConfig
from mirab.drivers.broker import LOOPBACK, start_embedded_broker
from mirab.drivers.link import Connected, Disconnected, Message
from mirab.drivers.mqtt import MqttLink
from tests.brokers import Broker, Recorder, needs_mosquitto, wait_until


@contextmanager
def linked(mqtt, receive=None):
    events = []
    link = MqttLink(mqtt, "controller", receive or events.append, status_topic="status")
    link.start()
    try:
        yield link, events
    finally:
        link.stop()


def first_event(mqtt):
    with linked(mqtt) as (_, events):
        return wait_until(lambda: events)[0]


def test_all_that_was_sent_arrives_before_the_link_says_offline(broker):
    watcher = broker.client("#")
    with linked(broker.mqtt) as (link, _):
        wait_until(lambda: link.connected)
        watcher.wait_for("status")
        for number in range(500):
            link.publish("count", str(number))
    watcher.wait_for("status", lambda status: status == "offline")
    assert watcher.payloads() == ["online", *range(500), "offline"]
    later = broker.client("#")
    later.wait_for("status")
    assert later.messages() == [Message("status", b"offline", retained=True)]


def test_after_a_broker_restart_commands_are_received_and_nothing_stale_is_sent(broker):
    with linked(broker.mqtt) as (link, events):
        link.subscribe("stop/set")
        link.subscribe("valve")
        wait_until(link.flush)
        broker.stop()
        wait_until(lambda: not link.connected)
        link.publish("valve", "open")
        broker.start()
        wait_until(link.flush)
        broker.client().publish("stop/set", "1")
        wait_until(lambda: isinstance(events[-1], Message))
    assert [type(event) for event in events[:2]] == [Connected, Disconnected]
    assert events[-2:] == [Connected(), Message("stop/set", b"1")]


def test_a_controller_that_is_killed_is_said_to_be_offline(broker):
    watcher = broker.client("status")
    program = (
        "import time; from mirab.drivers.mqtt import *;"
        f"MqttLink(MqttConfig(port={broker.port}), 'c', id, status_topic='status').start();"
        "time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", program]) as controller:
        try:
            watcher.wait_for("status", lambda status: status == "online")
        finally:
            controller.kill()
    assert watcher.wait_for("status", lambda status: status == "offline")


def test_a_receiver_that_fails_does_not_deafen_the_link(broker):
    received = []

    def receive(event):
        received.append(event)
        raise KeyError

    with linked(broker.mqtt, receive) as (link, _):
        link.subscribe("a")
        wait_until(link.flush)
        link.publish("a", "1")
        link.publish("a", "2")
        assert wait_until(lambda: Message("a", b"2") in received)


def test_a_broker_that_is_not_there_is_reported_plainly(broker):
    broker.stop()
    assert f"{broker.port} cannot be reached: Connection refused" in first_event(broker.mqtt).reason


@needs_mosquitto
def test_a_wrong_password_is_reported_plainly_and_never_logged(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    passwords = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "mirab", "sesame"], check=True)
    with Broker(tmp_path, f"password_file {passwords}") as broker:
        login = {"port": broker.port, "username": "mirab"}
        assert first_event(MqttConfig(**login, password="sesame")) == Connected()
        refusal = first_event(MqttConfig(**login, password="sesamo"))
    assert "refused the login. Check username and password" in refusal.reason
    assert "sesam" not in caplog.text + refusal.reason


@needs_mosquitto
def test_tls_checks_the_broker_and_shows_our_own_certificate(tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", f"subjectAltName=IP:{LOOPBACK}", "-keyout", key, "-out", cert]
    subprocess.run([*make.split(), *names], check=True, capture_output=True)
    settings = f"cafile {cert}\ncertfile {cert}\nkeyfile {key}\nrequire_certificate true"
    with Broker(tmp_path, f"allow_anonymous true\n{settings}") as broker:
        ours = {"port": broker.port, "tls": True, "cert_file": cert, "key_file": key}
        assert first_event(MqttConfig(**ours, ca_file=cert)) == Connected()
        assert "not trusted" in first_event(MqttConfig(**ours)).reason
        assert "Check port and tls" in first_event(broker.mqtt).reason


def test_a_missing_certificate_is_named(tmp_path):
    with pytest.raises(BadInputError, match=r"ca\.pem cannot be used for TLS"):
        MqttLink(MqttConfig(tls=True, ca_file=tmp_path / "ca.pem"), "controller", print)


def test_the_embedded_broker_keeps_large_retained_messages():
    mqtt = start_embedded_broker(0)
    writer = Recorder(mqtt)
    writer.publish("plan", "x" * 300_000, retain=True)
    writer.link.stop()
    reader = Recorder(mqtt, "plan")
    assert len(reader.wait_for("plan")) == 300_000
    reader.link.stop()


def test_a_port_that_is_taken_is_explained():
    with socket.create_server((LOOPBACK, 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(BadInputError, match=f"Port {port} is taken"):
            start_embedded_broker(port)
