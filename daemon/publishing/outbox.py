"""Send notifications to people. Each waits in the ledger until it is delivered or expires."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial

from mirab.config.site.notify import NotifyConfig
from mirab.daemon.core.component import Component, Services
from mirab.domain.alert import Alert
from mirab.domain.dates import date_time
from mirab.domain.phrases import Language, Phrase, phrase
from mirab.drivers.notify import deliver
from mirab.storage.events import (
    Notification,
    add_notification,
    delete_notification,
    stored_notifications,
)
from mirab.storage.ledger import LedgerWriteError

MOST_WAITING = 200
"""The most notifications that wait for one channel. Above this, the oldest is dropped."""

_LONGEST_WAIT = timedelta(days=7)
"""The usual time to expiry, so that one rejected notification cannot block the others."""

_FIRST_RETRY_S = 30
_LONGEST_RETRY_S = 900
_TRIES_BEFORE_ALERT = 8
_UNDELIVERED = "messages_undelivered"


@dataclass(frozen=True)
class Audience:
    """Who is notified: the site's farmer, or a canal's keeper, or the farmers of one outlet.

    Its `repr` is part of the stored keys of reminders, so its names never change.
    """

    canal: str | None = None
    outlet: str | None = None


@dataclass(eq=False)
class _Channel:
    number: int
    notify: NotifyConfig
    waiting: list[Notification] = field(default_factory=list)
    sending: bool = False
    failures: int = 0
    retry_s: float = float("-inf")

    @property
    def key(self) -> str:
        """The channel's name in the ledger. It reveals no secret, and does not depend on order."""
        url = self.notify.url.get_secret_value()
        whole = f"{url}\n{self.notify.canal}\n{self.notify.outlet}"
        # Eight digits tell a site's channels apart, and are too few to confirm a guessed address.
        return hashlib.sha256(whole.encode()).hexdigest()[:8]

    def serves(self, audience: Audience) -> bool:
        return self.notify.outlet == audience.outlet and self.notify.canal in (None, audience.canal)


class Outbox(Component):
    """Queues notifications for each `[[notify]]` channel, and retries those that fail."""

    def __init__(self, services: Services) -> None:
        self._services = services
        channels = (_Channel(*each) for each in enumerate(services.site.notify, 1))
        self._channels = {channel.key: channel for channel in channels}
        self._rows_to_delete: list[int] = []
        self._unsaved = False
        for key, notification in stored_notifications(services.ledger):
            if key in self._channels:
                self._channels[key].waiting.append(notification)
            else:
                self._delete(notification)
        services.alerts.clear_all_but(_UNDELIVERED, self._channels)

    def send(
        self,
        audience: Audience,
        title: Phrase,
        body: Phrase | Callable[[Language], str],
        *,
        expires: datetime | None = None,
        subject: str | None = None,
    ) -> None:
        """Queue a notification on each of the audience's channels, in that channel's language."""
        expires = expires or self._services.clock.now() + _LONGEST_WAIT
        for channel in self._channels.values():
            if channel.serves(audience):
                language = channel.notify.language or self._services.site.place.language
                text = body.translate(language) if isinstance(body, Phrase) else body(language)
                channel.waiting.append(
                    Notification(title.translate(language), text, expires, subject)
                )
                self._unsaved = True
                if len(channel.waiting) > MOST_WAITING:
                    self._delete(channel.waiting.pop(0))
        self._save()

    def withdraw(self, subject: str) -> None:
        """Drop the waiting notifications about a subject, because they are no longer true."""
        for channel in self._channels.values():
            self._drop(channel, [each for each in channel.waiting if each.subject == subject])
        self._save()

    def alert_changed(self, alert: Alert, active: bool) -> None:
        site = self._services.site
        if active:
            title = phrase("Alert at {site}", site=site.place.id)
            since = date_time(alert.since.astimezone(site.place.timezone))
            body = phrase("{message} ({time})", message=alert.message, time=since)
        else:
            title = phrase("Alert cleared at {site}", site=site.place.id)
            body = phrase("No longer so: {message}", message=alert.message)
        keepers = [
            Audience(canal.id)
            for canal in site.canals
            if alert.kind.startswith("canal_") and f"{alert.subject}/".startswith(f"{canal.id}/")
        ]
        self.send(keepers[0] if keepers else Audience(), title, body)

    def tick(self) -> float:
        now_s = self._services.clock.steady_s()
        for channel in self._channels.values():
            if channel.waiting and not channel.sending and channel.retry_s <= now_s:
                self._send_next(channel)
        self._save()
        pending = (each for each in self._channels.values() if each.waiting and not each.sending)
        return min((max(0.0, each.retry_s - now_s) for each in pending), default=float("inf"))

    def shut_down(self) -> None:
        self._save()

    def _send_next(self, channel: _Channel) -> None:
        now = self._services.clock.now()
        self._drop(channel, [e for e in channel.waiting if e.expires < now])
        if channel.waiting:
            notification = channel.waiting[0]
            channel.sending = True
            self._services.io_worker.submit(
                f"message/{channel.key}",
                partial(deliver, channel.notify.url, notification.title, notification.body),
                partial(self._on_result, channel, notification),
                # The reason is left out, since it may quote the address.
                lambda _reason: self._on_result(channel, notification, accepted=False),
            )

    def _on_result(self, channel: _Channel, notification: Notification, accepted: bool) -> None:
        channel.sending = False
        if not accepted:
            self._on_failure(channel)
            return
        channel.failures = 0
        self._drop(channel, [each for each in channel.waiting if each is notification])
        self._save()
        self._services.alerts.clear(_UNDELIVERED, channel.key)

    def _on_failure(self, channel: _Channel) -> None:
        wait_s = min(_FIRST_RETRY_S * 2 ** min(channel.failures, 10), _LONGEST_RETRY_S)
        channel.retry_s = self._services.clock.steady_s() + wait_s
        channel.failures += 1
        if channel.failures == _TRIES_BEFORE_ALERT:
            message = phrase(
                "Messages to [[notify]] number {number} are not getting through. "
                "Check the network and its address.",
                number=channel.number,
            )
            self._services.alerts.raise_alert(_UNDELIVERED, channel.key, message)

    def _drop(self, channel: _Channel, waiting: list[Notification]) -> None:
        for notification in waiting:
            channel.waiting.remove(notification)
            self._delete(notification)

    def _delete(self, notification: Notification) -> None:
        if notification.row is not None:
            self._rows_to_delete.append(notification.row)
            self._unsaved = True

    def _save(self) -> None:
        """Store the queue if possible.

        Sending does not depend on it, so a full disk is reported.
        """
        if not self._unsaved:
            return
        with suppress(LedgerWriteError):
            with (ledger := self._services.ledger).transaction():
                for row in self._rows_to_delete:
                    delete_notification(ledger, row)
                rows = {
                    notification: add_notification(ledger, key, notification)
                    for key, channel in self._channels.items()
                    for notification in channel.waiting
                    if notification.row is None
                }
            for notification, stored_as in rows.items():
                notification.row = stored_as
            self._rows_to_delete.clear()
            self._unsaved = False
