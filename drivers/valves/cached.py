"""A valve whose reports come through a gateway's cache."""

import math

from mirab.drivers.clock import Clock
from mirab.drivers.link import Link
from mirab.drivers.valves.product import DeviceCommand, DeviceState, Product
from mirab.drivers.valves.remote import RemoteValve
from mirab.drivers.valves.valve import Report

_ANSWERS_WITHIN_S = 30


class CachedValve(RemoteValve):
    """A device behind a gateway that echoes commands, and repeats its cache in every message.

    The first message that agrees with a command is met with a question to the device itself, and
    the next is believed. Otherwise only a change is news.
    """

    def __init__(self, product: Product, link: Link, clock: Clock) -> None:
        super().__init__(product, link, clock)
        self._cached: DeviceState | None = None
        self._awaited: tuple[DeviceState, ...] = ()
        self._echoes = 0
        self._asked_s = -math.inf

    def ask(self) -> Report | None:
        self._forget_old_question()
        self._awaited = self._awaited or ("open", "closed")
        self._asked_s = self._clock.steady_s()
        return super().ask()

    def _command(
        self, aim: DeviceState, command: DeviceCommand, command_id: str, seconds: int
    ) -> Report | None:
        self._forget_old_question()
        self._echoes = 1 + (self._echoes if self._awaited == (aim,) else 0)
        self._awaited, self._asked_s = (aim,), self._clock.steady_s()
        return super()._command(aim, command, command_id, seconds)

    def _is_news(self, state: DeviceState, retained: bool) -> bool:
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
        if self._clock.steady_s() - self._asked_s > _ANSWERS_WITHIN_S:
            self._awaited, self._echoes = (), 0
