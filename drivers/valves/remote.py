"""Works a described product over MQTT, and believes only what is news.

Products differ in what a report proves, so each way of telling has its class.
"""

import json
import math
from datetime import timedelta
from string import Template

from mirab.drivers.clock import Clock
from mirab.drivers.link import Link, Message
from mirab.drivers.payload import find, parse, word
from mirab.drivers.valves.product import Command, Product, State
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

    def _is_news(self, state: State, retained: bool) -> bool:
        # The broker itself keeps a retained "online" true, through the device's will.
        return state in ("online", "offline") or not retained

    def _command(
        self, aim: State, command: Command, command_id: str, seconds: int
    ) -> Report | None:
        self._send(command, command_id, seconds)
        if self._product.ask_after_commands:
            self._send(self._product.ask)
        return None

    def _send(self, command: Command | None, command_id: str = "", seconds: int = 0) -> None:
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
        self, aim: State, command: Command, command_id: str, seconds: int
    ) -> Report | None:
        super()._command(aim, command, command_id, seconds)
        return Report(aim, command_id) if self._link.connected else None


class QuietValve(RemoteValve):
    """A device that reports only changes and cannot be asked.

    Closing it when it is closed brings no answer. So it counts as closed if it is online, was
    not last heard to be open, and has had time to tell of any change.
    """

    _TELLS_WITHIN_S = 5

    def __init__(self, product: Product, link: Link, clock: Clock) -> None:
        super().__init__(product, link, clock)
        self._online = False
        self._last: State | None = None
        self._opened_s = -math.inf
        self._first_close_s: float | None = None

    def ask(self) -> Report | None:
        return Report(self._last) if self._last and self._would_have_told() else None

    def _command(
        self, aim: State, command: Command, command_id: str, seconds: int
    ) -> Report | None:
        super()._command(aim, command, command_id, seconds)
        now_s = self._clock.steady_s()
        if aim == "open":
            self._opened_s = now_s
            # Nor does it answer an open when it is open.
            return Report("open") if self._last == "open" and self._is_in_touch() else None
        if self._last is None and self._is_in_touch():
            if self._first_close_s is None:
                self._first_close_s = now_s
            elif now_s - self._first_close_s >= self._TELLS_WITHIN_S:
                self._last = "closed"
        return Report("closed") if self._last == "closed" and self._would_have_told() else None

    def _is_news(self, state: State, retained: bool) -> bool:
        if state in ("online", "offline"):
            # While either side was away, a change may have gone unheard.
            self._online, self._last, self._first_close_s = state == "online", None, None
            return True
        if retained and not self._would_have_told():
            return False
        self._last = state
        if state == "open":
            self._opened_s = -math.inf
        return True

    def _is_in_touch(self) -> bool:
        return self._online and self._link.connected

    def _would_have_told(self) -> bool:
        since_open_s = self._clock.steady_s() - self._opened_s
        return self._is_in_touch() and since_open_s >= self._TELLS_WITHIN_S


class CachedValve(RemoteValve):
    """A device behind a gateway that echoes commands, and repeats its cache in every message.

    The first message that agrees with a command is met with a question to the device itself, and
    the next is believed. Otherwise only a change is news.
    """

    _ANSWERS_WITHIN_S = 30

    def __init__(self, product: Product, link: Link, clock: Clock) -> None:
        super().__init__(product, link, clock)
        self._cached: State | None = None
        self._awaited: tuple[State, ...] = ()
        self._echoes = 0
        self._asked_s = -math.inf

    def ask(self) -> Report | None:
        self._forget_old_question()
        self._awaited = self._awaited or ("open", "closed")
        self._asked_s = self._clock.steady_s()
        return super().ask()

    def _command(
        self, aim: State, command: Command, command_id: str, seconds: int
    ) -> Report | None:
        self._forget_old_question()
        self._echoes = 1 + (self._echoes if self._awaited == (aim,) else 0)
        self._awaited, self._asked_s = (aim,), self._clock.steady_s()
        return super()._command(aim, command, command_id, seconds)

    def _is_news(self, state: State, retained: bool) -> bool:
        if state in ("online", "offline"):
            if not retained:
                # A gateway that starts sends out its whole cache, which answers nothing.
                self._awaited, self._echoes = (), 0
            return True
        if retained:
            return False
        self._forget_old_question()
        before, self._cached = self._cached, state
        if state not in self._awaited:
            return before not in (None, state)
        if self._echoes:
            # Commands that were lost have no echo, and two questions outlast any that do come.
            self._echoes = min(self._echoes - 1, 2)
            self.ask()
            return False
        self._awaited = ()
        return True

    def _forget_old_question(self) -> None:
        if self._clock.steady_s() - self._asked_s > self._ANSWERS_WITHIN_S:
            self._awaited, self._echoes = (), 0
