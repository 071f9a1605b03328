"""The commands sent to one valve or relay: which are unanswered, and when to try again."""

import secrets
from collections import deque
from math import inf
from typing import NamedTuple

RETRY_S = 10.0
TRIES = 4
"""A device counts as silent after this many commands without an answer."""
IN_FLIGHT_S = 32.0
"""An unanswered open command may still arrive for this long."""


class OpenCommand(NamedTuple):
    """When an open command was sent, and when the time that it asked for ends."""

    sent_s: float
    ends_s: float


class DeviceCommands:
    """The recent commands to one device, by their ids. Times are steady seconds."""

    def __init__(self) -> None:
        self.opens: dict[str, OpenCommand] = {}
        """Those since the device was last wanted closed, the oldest first."""
        self.closes: deque[str] = deque(maxlen=4 * TRIES)
        self.unanswered: set[str] = set()
        self.in_flight_until_s = -inf
        self.tries = 0
        self.retry_s = -inf

    def restart_tries(self) -> None:
        self.tries, self.retry_s = 0, -inf
        self.closes.clear()

    def out_of_tries(self, now_s: float) -> bool:
        return self.tries > TRIES or (self.tries == TRIES and now_s >= self.retry_s)

    def count_try(self, now_s: float, *, last_known_open: bool) -> str:
        """Set the time of the next try, and return an id for this one."""
        self.tries += 1
        long_pause_s = 60.0 if last_known_open else 300.0
        self.retry_s = now_s + (RETRY_S if self.tries <= 3 * TRIES else long_pause_s)
        return secrets.token_hex(6)

    def note_open(self, command_id: str, command: OpenCommand) -> None:
        self.opens[command_id] = command
        self.unanswered.add(command_id)
        self.in_flight_until_s = command.sent_s + IN_FLIGHT_S

    def note_answer(self, command_id: str | None) -> None:
        # A device whose reports name no command takes its commands in order.
        self.unanswered = set() if command_id is None else self.unanswered - {command_id}
