"""What the rest of Mirab knows of MQTT."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    retained: bool = False
    """The broker's stored copy, of unknown age."""


@dataclass(frozen=True)
class Connected:
    """The link is up, for the first time or again."""


@dataclass(frozen=True)
class Disconnected:
    reason: str


LinkEvent = Message | Connected | Disconnected


class Link(Protocol):
    @property
    def connected(self) -> bool: ...

    def subscribe(self, topic_filter: str) -> None:
        """Listen now and after every reconnection."""

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Send now or never: nothing waits for a reconnection, so nothing arrives stale."""
