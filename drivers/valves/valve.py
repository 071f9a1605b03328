"""The interface through which the controller uses any valve or pump relay."""

from dataclasses import dataclass
from typing import Protocol

from mirab.config.valve_products import DeviceState
from mirab.drivers.link import Message


@dataclass(frozen=True)
class ValveReport:
    """What a device says of its state."""

    state: DeviceState
    command_id: str | None = None
    """The id of the command that this report answers, if the device gives it."""


class Valve(Protocol):
    """The driver of one valve or relay.

    A method returns a report if the state is known at once, as for a GPIO relay. Otherwise the
    report comes later, from `receive`.
    """

    @property
    def topics(self) -> tuple[str, ...]:
        """The topics on which the device reports. They have no wildcards."""

    @property
    def timer_limit_s(self) -> float | None:
        """The longest run that the device's timer allows, or None if it has no timer."""

    def open_for(self, duration_s: float, command_id: str) -> ValveReport | None:
        """Open the valve for a time, or restart the timer of a valve that is open."""

    def close(self, command_id: str) -> ValveReport | None: ...

    def ask(self) -> ValveReport | None:
        """Make the device report its state, if it can be asked."""

    def receive(self, message: Message) -> ValveReport | None:
        """Return the report in a message from one of `topics`, or None if it has no current one."""
