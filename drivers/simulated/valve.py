"""A valve or pump relay that speaks the plain protocol, as firmware for it should."""

import json
from collections import deque
from datetime import datetime
from math import inf

from mirab.domain.topics import topic
from mirab.drivers.clock import Clock
from mirab.drivers.link import Link, Message


class SimulatedValve:
    def __init__(self, site_id: str, valve_id: str, clock: Clock, link: Link) -> None:
        self.command_topic = topic(site_id, "valve", valve_id, "command")
        self._state_topic = topic(site_id, "valve", valve_id, "state")
        self._clock = clock
        self._link = link
        self._obeyed: deque[str] = deque(maxlen=16)
        self.is_open = False
        self.timer_s = inf
        """The steady time at which it shuts by itself."""
        link.subscribe(self.command_topic)

    def hear(self, message: Message) -> None:
        command = json.loads(message.payload)
        if command["id"] in self._obeyed:
            return
        if command["action"] == "open":
            if message.retained or datetime.fromisoformat(command["expires"]) < self._clock.now():
                return
            self.timer_s = self._clock.steady_s() + command["duration_s"]
        self._obeyed.append(command["id"])
        self.move(is_open=command["action"] == "open")

    def advance(self) -> None:
        if self._clock.steady_s() >= self.timer_s:
            self.move(is_open=False)

    def move(self, *, is_open: bool) -> None:
        self.is_open = is_open
        if not is_open:
            self.timer_s = inf
        self.announce()

    def announce(self) -> None:
        last_id = self._obeyed[-1] if self._obeyed else None
        state = {"id": last_id, "state": "open" if self.is_open else "closed"}
        self._link.publish(self._state_topic, json.dumps(state))
