"""Announce the site's entities to Home Assistant, and withdraw those that are gone."""

from collections.abc import Mapping
from functools import partial

from mirab.daemon.core.component import Component, Listener, Services
from mirab.domain.topics import topic
from mirab.drivers.link import Message
from mirab.reports.home_assistant.discovery import discoveries

_Known = dict[str, dict[str, str]]
"""By discovery topic, the platform of each entity that Home Assistant may know of."""

_LEDGER_KEY = "home_assistant"


class DiscoveryPublisher(Component):
    """Sends the discovery messages on each connection, and each time Home Assistant starts."""

    def __init__(self, services: Services) -> None:
        self._link, self._ledger, site = services.link, services.ledger, services.site
        self._prefix = site.dashboards.discovery_prefix
        wanted = site.dashboards.home_assistant
        self._devices = discoveries(site, partial(topic, site.place.id)) if wanted else []
        self._known = self._ledger.load_value(_LEDGER_KEY, _Known) or {}

    def listeners(self) -> Mapping[str, Listener]:
        # Home Assistant's birth topic is configured apart, and need not follow the prefix.
        return {f"{prefix}/status": self._on_birth for prefix in ("homeassistant", self._prefix)}

    def connected(self) -> None:
        self._announce()
        # A withdrawal is not retained, so it is repeated until Home Assistant is online.
        self._save_known(
            self._known
            | {d.topic: self._known.get(d.topic, {}) | d.platforms for d in self._devices}
        )

    def _on_birth(self, message: Message) -> None:
        if message.payload == b"online" and not message.retained:
            self._announce()
            self._save_known({device.topic: device.platforms for device in self._devices})

    def _announce(self) -> None:
        for gone in self._known.keys() - {device.topic for device in self._devices}:
            self._link.publish(gone, "", retain=True)
        for device in self._devices:
            known = self._known.get(device.topic, {})
            if known.keys() - device.components.keys():
                self._link.publish(device.topic, device.payload(withdrawn=known))
            self._link.publish(device.topic, device.payload(), retain=True)

    def _save_known(self, known: _Known) -> None:
        if known != self._known:
            self._known = known
            self._ledger.try_save_value(_LEDGER_KEY, known)
