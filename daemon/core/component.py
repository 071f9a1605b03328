"""The controller is made of parts, each with one subject. This is what they have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Protocol, TypeVar

from mirab.config.site import Site
from mirab.daemon.core.alerts import Alerts
from mirab.drivers.clock import Clock
from mirab.drivers.link import Link, Message
from mirab.storage.ledger import Ledger

Result = TypeVar("Result")

Listener = Callable[[Message], None]


class Worker(Protocol):
    def submit(
        self,
        key: str,
        job: Callable[[], Result],
        done: Callable[[Result], None],
        failed: Callable[[str], None],
    ) -> None:
        """Do slow work elsewhere; `done` or `failed` is called later on the controller's thread.

        A newer job of the same key supersedes an older one, whose callbacks are never called.
        """


@dataclass(frozen=True)
class Services:
    site: Site
    clock: Clock
    link: Link
    ledger: Ledger
    alerts: Alerts
    solver: Worker
    """A child process. Its jobs are pickled, so make them with `functools.partial`."""
    io_worker: Worker
    """A thread, for whatever waits on the network or the disk."""

    @property
    def today(self) -> date:
        """The date at the site."""
        return self.clock.now().astimezone(self.site.place.timezone).date()


class Component:
    """Parts are built anew from the ledger at every start and every reload of the site.

    All their methods run on the controller's thread, and none may block.
    """

    def listeners(self) -> Mapping[str, Listener]:
        """What to call for messages on each topic or topic filter."""
        return {}

    def connected(self) -> None:
        """The broker is back, and may have forgotten everything."""

    def disconnected(self) -> None:
        """The broker is gone. Whatever was sent just now may or may not have arrived."""

    def tick(self) -> float:
        """Do what is due, and give the seconds until something may be due again.

        It is called then, within a minute in any case, and after settings and devices' reports.
        """
        return float("inf")

    def shut_down(self) -> None:
        """Put on disk what is not yet there."""
