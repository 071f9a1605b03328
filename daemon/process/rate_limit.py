"""Keeps a flood of messages out of the controller's queue. It runs on the network's thread."""

from collections.abc import Callable
from dataclasses import replace

from mirab.config.site.operation import LimitsConfig
from mirab.drivers.link import LinkEvent, Message

_BURST_S = 5
"""So many seconds' messages may come at once, as when the broker sends what it retained."""


class RateLimiter:
    def __init__(self, limits: LimitsConfig, steady_s: Callable[[], float]) -> None:
        self.limits = limits
        self.dropped = 0
        self._steady_s = steady_s
        self._second = int(steady_s())
        self._allowance = _BURST_S * limits.messages_per_s
        self._spared: set[str] = set()

    def admit(self, event: LinkEvent) -> LinkEvent | None:
        if not isinstance(event, Message):
            return event
        rate = self.limits.messages_per_s
        if (second := int(self._steady_s())) != self._second:
            refill = rate * (second - self._second)
            self._allowance = min(self._allowance + refill, _BURST_S * rate)
            self._second, self._spared = second, set()
        if self._allowance > 0:
            self._allowance -= 1
        elif event.topic not in self._spared and len(self._spared) < rate:
            # One babbling device must not drown a valve's report or a stop.
            self._spared.add(event.topic)
        else:
            self.dropped += 1
            return None
        most = self.limits.payload_bytes + 1  # enough to show that it is too large
        return replace(event, payload=event.payload[:most]) if len(event.payload) > most else event
