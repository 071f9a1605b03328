"""Drivers for valves that are controlled over MQTT. They differ in which reports they trust."""

import json
import math
from datetime import timedelta
from string import Template

from mirab.config.valve_products import DeviceCommand, DeviceState, MqttInterface
from mirab.drivers.clock import Clock
from mirab.drivers.link import Link, Message
from mirab.drivers.payload import as_word, find, parse
from mirab.drivers.valves.valve import ValveReport

_COMMAND_LIFETIME = timedelta(seconds=30)
_CHANGE_DELAY_S = 5
"""The longest time that a device takes to report a change."""
_GATEWAY_DELAY_S = 30
"""The longest time that an answer takes to come through a gateway."""


class MqttValve:
    """The driver for a device that reports its state after every command."""

    def __init__(self, interface: MqttInterface, link: Link, clock: Clock) -> None:
        self._interface = interface
        self._link = link
        self._clock = clock

    @property
    def topics(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(source.topic for source in self._interface.sources))

    @property
    def timer_limit_s(self) -> float | None:
        return self._interface.timer_limit_s

    def open_for(self, duration_s: float, command_id: str) -> ValveReport | None:
        # Several products take a time of 0 to mean "no limit".
        seconds = max(1, math.ceil(min(duration_s, self.timer_limit_s or duration_s)))
        return self._send_command("open", self._interface.open, command_id, seconds)

    def close(self, command_id: str) -> ValveReport | None:
        return self._send_command("closed", self._interface.close, command_id, 0)

    def ask(self) -> ValveReport | None:
        self._send(self._interface.ask)
        return None

    def receive(self, message: Message) -> ValveReport | None:
        document = parse(message.payload)
        for source in self._interface.sources:
            state = source.words.get(as_word(find(document, source.path)))
            if state and source.topic == message.topic:
                command_id = find(document, source.id_path) if source.id_path else None
                report = ValveReport(state, str(command_id) if as_word(command_id) else None)
                return report if self._accept(state, message.retained) else None
        return None

    def _accept(self, state: DeviceState, retained: bool) -> bool:
        """Take note of a reported state, and return whether it can be trusted as current."""
        # A retained "online" is current, because the device's last will would have replaced it.
        return state in ("online", "offline") or not retained

    def _send_command(
        self, target: DeviceState, command: DeviceCommand, command_id: str, seconds: int
    ) -> ValveReport | None:
        self._send(command, command_id, seconds)
        if self._interface.ask_after_commands:
            self._send(self._interface.ask)
        return None

    def _send(self, command: DeviceCommand | None, command_id: str = "", seconds: int = 0) -> None:
        if command is None:
            return
        payload = Template(command.payload).substitute(
            id=json.dumps(command_id)[1:-1],
            expires=(self._clock.now() + _COMMAND_LIFETIME).isoformat(timespec="seconds"),
            seconds=seconds,
            minutes=math.ceil(seconds / 60),
            milliseconds=1000 * seconds,
            duration=command.encode_duration(seconds),
        )
        self._link.publish(command.topic, payload)


class WriteOnlyValve(MqttValve):
    """The driver for a device that never reports.

    A command that reached the broker is assumed to have been obeyed.
    """

    def _send_command(
        self, target: DeviceState, command: DeviceCommand, command_id: str, seconds: int
    ) -> ValveReport | None:
        super()._send_command(target, command, command_id, seconds)
        return ValveReport(target, command_id) if self._link.connected else None


class OnChangeValve(MqttValve):
    """The driver for a device that reports only changes, and cannot be asked for its state.

    A command that changes nothing gets no answer, so the last report must serve as the answer. That
    is safe while the device is online and has had time to report any change.
    """

    def __init__(self, interface: MqttInterface, link: Link, clock: Clock) -> None:
        super().__init__(interface, link, clock)
        self._is_online = False
        self._last_state: DeviceState | None = None
        self._last_was_retained = False
        self._was_open = False
        self._awaited: DeviceState | None = None
        self._awaited_since_s = -math.inf

    def ask(self) -> ValveReport | None:
        return (
            ValveReport(self._last_state)
            if self._last_state and self._silence_means_no_change()
            else None
        )

    def _send_command(
        self, target: DeviceState, command: DeviceCommand, command_id: str, seconds: int
    ) -> ValveReport | None:
        super()._send_command(target, command, command_id, seconds)
        # If the earlier command had changed anything, a report would have come. But a wrong
        # password also gets silence, so silence confirms "open" only if the valve was open before.
        is_unknown = self._last_state is None and (target == "closed" or self._was_open)
        if is_unknown and self._awaited == target and self._silence_means_no_change():
            self._last_state, self._was_open = target, target == "open"
        if self._last_state == target:
            return self.ask()
        if self._awaited != target or (target == "open" and not is_unknown):
            self._awaited, self._awaited_since_s = target, self._clock.steady_s()
        return None

    def _accept(self, state: DeviceState, retained: bool) -> bool:
        if state in ("online", "offline"):
            self._is_online = state == "online"
            # A change may have been missed while the device or the controller was offline.
            if not (retained and self._last_was_retained):
                self._last_state = None
            self._awaited_since_s = self._clock.steady_s() if self._awaited else -math.inf
            return True
        self._last_state, self._last_was_retained = state, retained
        self._was_open = state == "open"
        if state == self._awaited:
            self._awaited, self._awaited_since_s = None, -math.inf
        # A retained state is current for as long as the device is online.
        return not retained or self._silence_means_no_change()

    def _silence_means_no_change(self) -> bool:
        waited_s = self._clock.steady_s() - self._awaited_since_s
        return self._is_online and self._link.connected and waited_s >= _CHANGE_DELAY_S


class CachedValve(MqttValve):
    """The driver for a device whose gateway echoes commands and repeats its cache in every message.

    The first message that agrees with a command may be only an echo. The driver therefore asks the
    device itself, and trusts the next message. At other times it trusts only a change of state.
    """

    def __init__(self, interface: MqttInterface, link: Link, clock: Clock) -> None:
        super().__init__(interface, link, clock)
        self._cached: DeviceState | None = None
        self._awaited: tuple[DeviceState, ...] = ()
        self._echoes = 0
        self._asked_s = -math.inf

    def ask(self) -> ValveReport | None:
        self._expire_request()
        self._awaited = self._awaited or ("open", "closed")
        self._asked_s = self._clock.steady_s()
        return super().ask()

    def _send_command(
        self, target: DeviceState, command: DeviceCommand, command_id: str, seconds: int
    ) -> ValveReport | None:
        self._expire_request()
        self._echoes = 1 + (self._echoes if self._awaited == (target,) else 0)
        self._awaited, self._asked_s = (target,), self._clock.steady_s()
        return super()._send_command(target, command, command_id, seconds)

    def _accept(self, state: DeviceState, retained: bool) -> bool:
        if state in ("online", "offline"):
            if not retained:
                # A gateway publishes its whole cache when it starts. That is not an answer.
                self._awaited, self._echoes = (), 0
            return True
        if retained:
            return False
        self._expire_request()
        previous, self._cached = self._cached, state
        if state not in self._awaited:
            return previous not in (None, state)
        if self._echoes:
            # A lost command has no echo. Two more requests are enough to pass any echoes that come.
            self._echoes = min(self._echoes - 1, 2)
            self.ask()
            return False
        self._awaited = ()
        return True

    def _expire_request(self) -> None:
        if self._clock.steady_s() - self._asked_s > _GATEWAY_DELAY_S:
            self._awaited, self._echoes = (), 0
