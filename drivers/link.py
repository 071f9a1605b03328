"""The interface through which the rest of Mirab uses MQTT, and its events."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class Message:
    """An MQTT message that was received."""

    topic: str
    payload: bytes
    retained: bool = False
    """Whether this is the broker's stored copy, whose age is unknown."""


@dataclass(frozen=True)
class Connected:
    """The link has connected to the broker, for the first time or again."""


@dataclass(frozen=True)
class Disconnected:
    """The link has lost the broker, or cannot reach it."""

    reason: str


LinkEvent = Message | Connected | Disconnected


class Link(Protocol):
    """A connection to a broker, real or simulated."""

    @property
    def connected(self) -> bool: ...

    def subscribe(self, topic_filter: str) -> None:
        """Subscribe now, and again after every reconnection."""

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Send now, or drop the message if disconnected, so that no old message arrives later."""
