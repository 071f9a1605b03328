"""Finds out which of a site's devices can be heard. It asks, and never commands."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import Literal
from uuid import uuid4

from paho.mqtt.client import topic_matches_sub

from mirab.config.site import Site
from mirab.config.site.broker import MqttConfig
from mirab.config.site.sensor import SensorConfig
from mirab.config.site.valve import ValveConfig
from mirab.drivers import valves
from mirab.drivers.clock import SystemClock
from mirab.drivers.gates import GateDrive, read_report
from mirab.drivers.link import Disconnected, Link, LinkEvent, Message
from mirab.drivers.mqtt import MqttLink
from mirab.drivers.payload import parse
from mirab.drivers.sensors import ImpossibleReadingError, SensorReader
from mirab.drivers.valves.products import describe

_CONNECT_S = 15

_Verdict = tuple[bool | None, str]


@dataclass(frozen=True)
class DeviceStatus:
    kind: Literal["broker", "valve", "gate", "sensor"]
    id: str
    answers: bool | None
    """None if silence proves nothing, as with a device that cannot be asked."""
    detail: str


@dataclass
class _Call:
    presence: DeviceStatus
    topics: Sequence[str] = ()
    judge: Callable[[Message], _Verdict | None] = lambda message: None
    ask: Callable[[], object] = lambda: None

    def hear(self, message: Message) -> None:
        is_mine = any(topic_matches_sub(topic, message.topic) for topic in self.topics)
        if is_mine and not self.presence.answers and (verdict := self.judge(message)):
            self.presence = replace(self.presence, answers=verdict[0], detail=verdict[1])


def check_devices(
    site: Site, mqtt: MqttConfig, motor_gates: Sequence[str], wait_s: float
) -> list[DeviceStatus]:
    """The broker first; then, if it answers, every device."""
    events: SimpleQueue[LinkEvent] = SimpleQueue()
    # An id of its own, or the broker would throw the running controller off.
    link = MqttLink(mqtt, f"mirab-check-{uuid4().hex[:8]}", events.put)
    calls = [
        *(_valve_call(site.place.id, valve, link) for valve in site.valves),
        *(_gate_call(GateDrive(link, site.place.id, gate), gate) for gate in motor_gates),
        *(_sensor_call(site.place.id, sensor) for sensor in site.sensors),
    ]
    broker = DeviceStatus("broker", f"{mqtt.host}:{mqtt.port}", True, "Connected.")
    link.start()
    try:
        first = next(_events_for(_CONNECT_S, events), Disconnected("It does not answer."))
        if isinstance(first, Disconnected):
            return [replace(broker, answers=False, detail=first.reason)]
        _listen(calls, link, events, wait_s)
    finally:
        link.stop()
    return [broker, *(call.presence for call in calls)]


def _listen(
    calls: Sequence[_Call], link: MqttLink, events: SimpleQueue[LinkEvent], wait_s: float
) -> None:
    for call in calls:
        for topic in call.topics:
            link.subscribe(topic)
    link.flush()
    for call in calls:
        call.ask()
    awaited = [call for call in calls if call.topics]
    for event in _events_for(wait_s if awaited else 0, events):
        if isinstance(event, Message):
            for call in awaited:
                call.hear(event)
        if all(call.presence.answers for call in awaited):
            return


def _events_for(seconds: float, events: SimpleQueue[LinkEvent]) -> Iterator[LinkEvent]:
    deadline_s = time.monotonic() + seconds
    with suppress(Empty):
        while (left_s := deadline_s - time.monotonic()) > 0:
            yield events.get(timeout=left_s)


def _valve_call(site_id: str, valve: ValveConfig, link: Link) -> _Call:
    if valve.pin is not None:
        return _Call(
            DeviceStatus("valve", valve.id, None, f"Wired to GPIO {valve.pin}; not tried.")
        )
    driver = valves.build_valve(site_id, valve, link, SystemClock())
    can_be_asked = describe(valve, site_id).ask is not None
    if can_be_asked:
        silent = DeviceStatus("valve", valve.id, False, f"No answer on {', '.join(driver.topics)}.")
    else:
        silent = DeviceStatus("valve", valve.id, None, "It said nothing, and cannot be asked.")
    return _Call(silent, driver.topics, partial(_judge_valve, driver, can_be_asked), driver.ask)


def _judge_valve(driver: valves.Valve, can_be_asked: bool, message: Message) -> _Verdict | None:
    report = driver.hear(message)
    # "Online" may be its gateway's word, so a device that was asked must answer for itself.
    if report is None or (report.state == "online" and can_be_asked):
        return None
    return report.state != "offline", f"It is {report.state}."


def _gate_call(drive: GateDrive, gate: str) -> _Call:
    def judge(message: Message) -> _Verdict | None:
        report = read_report(message)
        return (True, f"It is {report.state}.") if report else None

    silent = DeviceStatus("gate", gate, None, "It said nothing, and cannot be asked.")
    return _Call(silent, [drive.state_topic], judge)


def _sensor_call(site_id: str, sensor: SensorConfig) -> _Call:
    reader = SensorReader(site_id, sensor)

    def judge(message: Message) -> _Verdict | None:
        try:
            value = reader.read(parse(message.payload))
        except ImpossibleReadingError as sent:
            return False, f"It sent {sent}, which is no reading. Check its path and unit."
        if value is not None and message.retained:
            return None, f"The broker holds {value:g} {reader.unit} from it, of unknown age."
        return None if value is None else (True, f"It reads {value:g} {reader.unit}.")

    silent = DeviceStatus(
        "sensor", sensor.id, None, f"Nothing came on {reader.topic} in this time."
    )
    return _Call(silent, [reader.topic], judge)
