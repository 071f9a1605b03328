"""A broker in memory, for runs that need no network."""

from collections import deque
from collections.abc import Callable

from paho.mqtt.client import topic_matches_sub

from mirab.drivers.link import Connected, Disconnected, LinkEvent, Message


class SimulatedBroker:
    """Messages wait until `deliver`, so that no client is called from inside another."""

    def __init__(self) -> None:
        self.retained: dict[str, Message] = {}
        self._links: list[SimulatedLink] = []
        self._waiting: deque[tuple[SimulatedLink, LinkEvent]] = deque()

    def link(self, receive: Callable[[LinkEvent], None]) -> "SimulatedLink":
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
        self._waiting.append((link, event))

    def deliver(self) -> bool:
        """Hand over everything waiting, and all that it sets off. Was there anything?"""
        any_waiting = bool(self._waiting)
        while self._waiting:
            link, event = self._waiting.popleft()
            if link.connected or isinstance(event, Disconnected):
                link.receive(event)
        return any_waiting


class SimulatedLink:
    def __init__(self, wire: SimulatedBroker, receive: Callable[[LinkEvent], None]) -> None:
        self.connected = False
        self.receive = receive
        self._wire = wire
        self._topics: dict[str, None] = {}
        self._wildcards: dict[str, None] = {}

    def connect(self) -> None:
        self.connected = True
        self._wire.carry(self, Connected())
        for topic_filter in (*self._topics, *self._wildcards):
            self._send_retained(topic_filter)

    def disconnect(self) -> None:
        self.connected = False
        self._wire.carry(self, Disconnected("the network is down"))

    def wants(self, topic: str) -> bool:
        return topic in self._topics or any(
            topic_matches_sub(wildcard, topic) for wildcard in self._wildcards
        )

    def subscribe(self, topic_filter: str) -> None:
        wild = "+" in topic_filter or "#" in topic_filter
        (self._wildcards if wild else self._topics)[topic_filter] = None
        if self.connected:
            self._send_retained(topic_filter)

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        if self.connected:
            self._wire.publish(topic, payload, retain=retain)

    def _send_retained(self, topic_filter: str) -> None:
        for message in self._wire.retained.values():
            if topic_matches_sub(topic_filter, message.topic):
                self._wire.carry(self, message)
