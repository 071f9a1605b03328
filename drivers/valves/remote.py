"""Works a described product over MQTT, and believes only what is news."""

import json
import math
from datetime import timedelta
from string import Template

from mirab.drivers.clock import Clock
from mirab.drivers.link import Link, Message
from mirab.drivers.payload import find, parse, word
from mirab.drivers.valves.product import DeviceCommand, DeviceState, Product
from mirab.drivers.valves.valve import Report

_COMMAND_LIFE = timedelta(seconds=30)


class RemoteValve:
    """A device that reports its own state after every command."""

    def __init__(self, product: Product, link: Link, clock: Clock) -> None:
        self._product = product
        self._link = link
        self._clock = clock

    @property
    def topics(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(signal.topic for signal in self._product.signals))

    @property
    def timer_limit_s(self) -> float | None:
        return self._product.timer_limit_s

    def open_for(self, duration_s: float, command_id: str) -> Report | None:
        # To several products, a time of 0 means for ever.
        seconds = max(1, math.ceil(min(duration_s, self.timer_limit_s or duration_s)))
        return self._command("open", self._product.open, command_id, seconds)

    def close(self, command_id: str) -> Report | None:
        return self._command("closed", self._product.close, command_id, 0)

    def ask(self) -> Report | None:
        self._send(self._product.ask)
        return None

    def hear(self, message: Message) -> Report | None:
        document = parse(message.payload)
        for signal in self._product.signals:
            state = signal.words.get(word(find(document, signal.path)))
            if state and signal.topic == message.topic:
                command_id = find(document, signal.id_path) if signal.id_path else None
                report = Report(state, str(command_id) if word(command_id) else None)
                return report if self._is_news(state, message.retained) else None
        return None

    def _is_news(self, state: DeviceState, retained: bool) -> bool:
        # The broker itself keeps a retained "online" true, through the device's will.
        return state in ("online", "offline") or not retained

    def _command(
        self, aim: DeviceState, command: DeviceCommand, command_id: str, seconds: int
    ) -> Report | None:
        self._send(command, command_id, seconds)
        if self._product.ask_after_commands:
            self._send(self._product.ask)
        return None

    def _send(self, command: DeviceCommand | None, command_id: str = "", seconds: int = 0) -> None:
        if command is None:
            return
        payload = Template(command.payload).substitute(
            id=json.dumps(command_id)[1:-1],
            expires=(self._clock.now() + _COMMAND_LIFE).isoformat(timespec="seconds"),
            seconds=seconds,
            minutes=math.ceil(seconds / 60),
            milliseconds=1000 * seconds,
            # Tasmota counts tenths of a second up to 111, and from there seconds plus 100.
            pulse_time=10 * seconds if seconds <= 11 else seconds + 100,
        )
        self._link.publish(command.topic, payload)


class MuteValve(RemoteValve):
    """A device that never reports. A command that reached the broker is taken as obeyed."""

    def _command(
        self, aim: DeviceState, command: DeviceCommand, command_id: str, seconds: int
    ) -> Report | None:
        super()._command(aim, command, command_id, seconds)
        return Report(aim, command_id) if self._link.connected else None
