"""An MQTT broker in memory, for simulations that need no network."""

from collections import deque
from collections.abc import Callable

from paho.mqtt.client import topic_matches_sub

from mirab.drivers.link import Connected, Disconnected, LinkEvent, Message


class SimulatedBroker:
    """Passes messages between simulated links.

    Messages wait until `deliver` is called, so that no client is called from inside another.
    """

    def __init__(self) -> None:
        self.retained: dict[str, Message] = {}
        self._links: list[SimulatedLink] = []
        self._waiting: deque[tuple[SimulatedLink, LinkEvent]] = deque()

    def link(self, receive: Callable[[LinkEvent], None]) -> "SimulatedLink":
        """Return a new, connected link that passes its events to `receive`."""
        link = SimulatedLink(self, receive)
        self._links.append(link)
        link.connect()
        return link

    def unlink(self, link: "SimulatedLink") -> None:
        link.connected = False
        self._links.remove(link)

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        message = Message(topic, payload.encode())
        if retain and payload:
            self.retained[topic] = Message(topic, message.payload, retained=True)
        elif retain:
            self.retained.pop(topic, None)
        for link in self._links:
            if link.connected and link.wants(topic):
                self.carry(link, message)

    def carry(self, link: "SimulatedLink", event: LinkEvent) -> None:
        """Queue an event for a link."""
        self._waiting.append((link, event))

    def deliver(self) -> bool:
        """Deliver all waiting events, and those that they cause. Return whether there were any."""
        any_waiting = bool(self._waiting)
        while self._waiting:
            link, event = self._waiting.popleft()
            if link.connected or isinstance(event, Disconnected):
                link.receive(event)
        return any_waiting


class SimulatedLink:
    """A `Link` to a `SimulatedBroker`."""

    def __init__(self, broker: SimulatedBroker, receive: Callable[[LinkEvent], None]) -> None:
        self.connected = False
        self.receive = receive
        self._broker = broker
        self._topics: dict[str, None] = {}
        self._wildcards: dict[str, None] = {}

    def connect(self) -> None:
        self.connected = True
        self._broker.carry(self, Connected())
        for topic_filter in (*self._topics, *self._wildcards):
            self._send_retained(topic_filter)

    def disconnect(self) -> None:
        self.connected = False
        self._broker.carry(self, Disconnected("the network is down"))

    def wants(self, topic: str) -> bool:
        return topic in self._topics or any(
            topic_matches_sub(wildcard, topic) for wildcard in self._wildcards
        )

    def subscribe(self, topic_filter: str) -> None:
        has_wildcard = "+" in topic_filter or "#" in topic_filter
        (self._wildcards if has_wildcard else self._topics)[topic_filter] = None
        if self.connected:
            self._send_retained(topic_filter)

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        if self.connected:
            self._broker.publish(topic, payload, retain=retain)

    def _send_retained(self, topic_filter: str) -> None:
        for message in self._broker.retained.values():
            if topic_matches_sub(topic_filter, message.topic):
                self._broker.carry(self, message)
