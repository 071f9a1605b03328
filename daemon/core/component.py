"""The base class of the controller's components, and the services that they share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

from mirab.config.site import Site
from mirab.daemon.core.alerts import Alerts
from mirab.daemon.core.workers import Worker
from mirab.drivers.clock import Clock
from mirab.drivers.link import Link, Message
from mirab.storage.ledger import Ledger

Listener = Callable[[Message], None]


@dataclass(frozen=True)
class Services:
    """What every component is given."""

    site: Site
    clock: Clock
    link: Link
    ledger: Ledger
    alerts: Alerts
    solver: Worker
    """Runs jobs in a child process. They are pickled, so make them with `functools.partial`."""
    io_worker: Worker
    """Runs jobs that wait for the network or the disk, on a thread."""

    @property
    def today(self) -> date:
        """The date at the site."""
        return self.clock.now().astimezone(self.site.place.timezone).date()


class Component:
    """One part of the controller. It is built again from the ledger at every start and reload.

    All its methods run on the controller's thread, so none may block.
    """

    def listeners(self) -> Mapping[str, Listener]:
        """Return the function to call for the messages on each topic or topic filter."""
        return {}

    def connected(self) -> None:
        """Handle a new connection. The broker may have lost its retained messages."""

    def disconnected(self) -> None:
        """Handle a lost connection. The last messages may or may not have arrived."""

    def tick(self) -> float:
        """Do what is due, and return the seconds until something may be due again.

        It is called at that time, after every command or report, and at least once a minute.
        """
        return float("inf")

    def shut_down(self) -> None:
        """Store whatever is not yet stored."""
