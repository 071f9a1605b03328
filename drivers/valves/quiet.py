"""A valve that reports only changes, and cannot be asked."""

import math

from mirab.drivers.clock import Clock
from mirab.drivers.link import Link
from mirab.drivers.valves.product import DeviceCommand, DeviceState, Product
from mirab.drivers.valves.remote import RemoteValve
from mirab.drivers.valves.valve import Report

_TELLS_WITHIN_S = 5


class QuietValve(RemoteValve):
    """A command that changes nothing gets no answer, so what was last heard must serve as one.

    That holds while the device is online and has had time to tell of any change.
    """

    def __init__(self, product: Product, link: Link, clock: Clock) -> None:
        super().__init__(product, link, clock)
        self._is_online = False
        self._last: DeviceState | None = None
        self._last_was_retained = False
        self._was_open = False
        self._awaited: DeviceState | None = None
        self._awaited_since_s = -math.inf

    def ask(self) -> Report | None:
        return Report(self._last) if self._last and self._would_have_told() else None

    def _command(
        self, aim: DeviceState, command: DeviceCommand, command_id: str, seconds: int
    ) -> Report | None:
        super()._command(aim, command, command_id, seconds)
        # Had the earlier command changed anything, it would have brought a report. But silence
        # is also what a wrong password gets, so it never shows a valve open that was not before.
        in_doubt = self._last is None and (aim == "closed" or self._was_open)
        if in_doubt and self._awaited == aim and self._would_have_told():
            self._last, self._was_open = aim, aim == "open"
        if self._last == aim:
            return self.ask()
        if self._awaited != aim or (aim == "open" and not in_doubt):
            self._awaited, self._awaited_since_s = aim, self._clock.steady_s()
        return None

    def _is_news(self, state: DeviceState, retained: bool) -> bool:
        if state in ("online", "offline"):
            self._is_online = state == "online"
            # While either side was away, a change may have gone unheard.
            if not (retained and self._last_was_retained):
                self._last = None
            self._awaited_since_s = self._clock.steady_s() if self._awaited else -math.inf
            return True
        self._last, self._last_was_retained = state, retained
        self._was_open = state == "open"
        if state == self._awaited:
            self._awaited, self._awaited_since_s = None, -math.inf
        # A device that retains its state keeps it true for as long as it is online.
        return not retained or self._would_have_told()

    def _would_have_told(self) -> bool:
        waited_s = self._clock.steady_s() - self._awaited_since_s
        return self._is_online and self._link.connected and waited_s >= _TELLS_WITHIN_S
