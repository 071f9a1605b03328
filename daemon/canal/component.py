"""The site's canals, as a part of the controller."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial

from mirab.config.canal.layout import CanalLayout
from mirab.config.canal.outlets import read_layouts
from mirab.config.site import Site
from mirab.daemon.canal.controller import CanalController
from mirab.daemon.canal.gates.motor import shut_head_gate
from mirab.daemon.canal.orders.messages import orders_filter
from mirab.daemon.core.component import Component, Listener, Services
from mirab.daemon.publishing.outbox import Outbox
from mirab.domain.topics import topic
from mirab.domain.views import CanalView
from mirab.drivers.clock import Clock
from mirab.drivers.gates import GateDrive
from mirab.drivers.link import Link
from mirab.storage.ledger import LedgerWriteError


class CanalComponent(Component):
    def __init__(self, services: Services, outbox: Outbox) -> None:
        self._services = services
        self._site_id = services.site.place.id
        layouts = read_layouts(services.site).values()
        self.canals = [CanalController(services, layout, outbox) for layout in layouts]
        self._ids = {canal.id for canal in services.site.canals}
        self._known = services.ledger.load_value("canals", set[str]) or set()
        self._clear_orphaned_alerts(layouts)

    def listeners(self) -> Mapping[str, Listener]:
        listeners: dict[str, Listener] = {}
        for canal in self.canals:
            listeners[orders_filter(self._site_id, canal.layout.canal.id)] = canal.hear_order
            for motor in canal.gates.motors.values():
                listeners[motor.drive.state_topic] = partial(canal.hear_gate, motor)
        return listeners

    def connected(self) -> None:
        for canal in self.canals:
            canal.connected()

    def tick(self) -> float:
        if self._known != self._ids and self._services.link.connected:
            self._let_go()
        return min((canal.tick() for canal in self.canals), default=float("inf"))

    def shut_down(self) -> None:
        for canal in self.canals:
            canal.save()

    def stop(self) -> None:
        """Shut the head gates, or call their keepers; the outlets follow once they have drained."""
        for canal in self.canals:
            canal.set_stopped(True)

    def resume(self) -> None:
        for canal in self.canals:
            canal.set_stopped(False)

    def views(self) -> tuple[CanalView, ...]:
        return tuple(canal.view() for canal in self.canals)

    def _let_go(self) -> None:
        """A canal that has left the site file must not run on with nobody to end its turn."""
        services = self._services
        for name in self._known - self._ids:
            shut_head_gate(GateDrive(services.link, self._site_id, name), services.clock.now())
            for level in ("timetable", "state"):
                services.link.publish(topic(self._site_id, "canal", name, level), "", retain=True)
        self._known = self._ids
        with suppress(LedgerWriteError):
            services.ledger.save_value("canals", self._ids)

    def _clear_orphaned_alerts(self, layouts: Iterable[CanalLayout]) -> None:
        gates = {f"{layout.canal.id}/{gate}" for layout in layouts for gate in layout.gates}
        for alert in self._services.alerts.active:
            if alert.kind.startswith("canal_") and alert.subject not in self._ids | gates:
                self._services.alerts.clear(alert.kind, alert.subject)


def shut_head_gates(site: Site, link: Link, clock: Clock) -> list[str]:
    """For a controller that has died: shut those that are not to hold, and name them.

    Their outlets stay open, so that the canal drains.
    """
    canals = [c for c in site.canals if c.on_failure == "close" and not c.by_hand(c.head_gate)]
    for canal in canals:
        shut_head_gate(GateDrive(link, site.place.id, canal.id), clock.now())
    return [canal.id for canal in canals]
