"""What the controller may ask of a valve or a pump's relay, whoever made it."""

from dataclasses import dataclass
from typing import Protocol

from mirab.config.valve_products import DeviceState
from mirab.drivers.link import Message


@dataclass(frozen=True)
class Report:
    state: DeviceState
    command_id: str | None = None
    """The command that it answers, where the device says."""


class Valve(Protocol):
    @property
    def topics(self) -> tuple[str, ...]:
        """Where it reports. These are plain topics, without wildcards."""

    @property
    def timer_limit_s(self) -> float | None:
        """The longest run that its own off-timer holds; None if it cannot time itself."""

    def open_for(self, duration_s: float, command_id: str) -> Report | None:
        """Open, or restart the timer of an open valve. Only a wired relay reports at once."""

    def close(self, command_id: str) -> Report | None: ...

    def ask(self) -> Report | None:
        """Have it report its state, if it can be asked."""

    def hear(self, message: Message) -> Report | None:
        """What a message on one of its topics says; None if nothing, or only old news."""
