"""Messages for people. They wait on disk until their channel takes them or they are out of date."""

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
from mirab.storage.ledger import LedgerWriteError, utc_text

MOST_WAITING = 200
"""For each channel. Past it the oldest message is dropped."""

_LONGEST_WAIT = timedelta(days=7)
"""So that one message which a service will never take cannot hold up the rest for good."""

_FIRST_RETRY_S = 30
_LONGEST_RETRY_S = 900
_TRIES_BEFORE_ALERT = 8
_UNDELIVERED = "messages_undelivered"


@dataclass(frozen=True)
class Audience:
    """The site's farmer; with a canal, its keeper; with an outlet too, that outlet's farmers."""

    canal: str | None = None
    outlet: str | None = None


@dataclass(eq=False)
class _Letter:
    title: str
    body: str
    expires: datetime
    subject: str | None
    row: int | None = None


@dataclass(eq=False)
class _Channel:
    number: int
    notify: NotifyConfig
    letters: list[_Letter] = field(default_factory=list)
    sending: bool = False
    failures: int = 0
    retry_s: float = float("-inf")

    @property
    def key(self) -> str:
        """Its name in the ledger. That must outlast a reordered site file and betray no secret."""
        url = self.notify.url.get_secret_value()
        whole = f"{url}\n{self.notify.canal}\n{self.notify.outlet}"
        # Eight digits tell a site's channels apart, and are too few to confirm a guessed address.
        return hashlib.sha256(whole.encode()).hexdigest()[:8]

    def serves(self, audience: Audience) -> bool:
        return self.notify.outlet == audience.outlet and self.notify.canal in (None, audience.canal)


class Outbox(Component):
    def __init__(self, services: Services) -> None:
        self._services = services
        channels = (_Channel(*each) for each in enumerate(services.site.notify, 1))
        self._channels = {channel.key: channel for channel in channels}
        self._spent_rows: list[int] = []
        self._unsaved = False
        for row, key, expires, subject, title, body in services.ledger.db.execute(
            "select id, channel, expires, subject, title, body from outbox order by id"
        ):
            letter = _Letter(title, body, datetime.fromisoformat(expires), subject, row)
            if key in self._channels:
                self._channels[key].letters.append(letter)
            else:
                self._forget(letter)
        for alert in services.alerts.active:
            if alert.kind == _UNDELIVERED and alert.subject not in self._channels:
                services.alerts.clear(alert.kind, alert.subject)

    def send(
        self,
        audience: Audience,
        title: Phrase,
        body: Phrase | Callable[[Language], str],
        *,
        expires: datetime | None = None,
        subject: str | None = None,
    ) -> None:
        """Queue a message in the language of each channel that the audience reads."""
        expires = expires or self._services.clock.now() + _LONGEST_WAIT
        for channel in self._channels.values():
            if channel.serves(audience):
                language = channel.notify.language or self._services.site.place.language
                text = body.translate(language) if isinstance(body, Phrase) else body(language)
                channel.letters.append(_Letter(title.translate(language), text, expires, subject))
                self._unsaved = True
                if len(channel.letters) > MOST_WAITING:
                    self._forget(channel.letters.pop(0))
        self._save()

    def withdraw(self, subject: str) -> None:
        """Drop what still waits on a subject, because it is no longer true."""
        for channel in self._channels.values():
            self._drop(channel, [each for each in channel.letters if each.subject == subject])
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
            if channel.letters and not channel.sending and channel.retry_s <= now_s:
                self._send_next(channel)
        self._save()
        waiting = (each for each in self._channels.values() if each.letters and not each.sending)
        return min((max(0.0, each.retry_s - now_s) for each in waiting), default=float("inf"))

    def shut_down(self) -> None:
        self._save()

    def _send_next(self, channel: _Channel) -> None:
        now = self._services.clock.now()
        self._drop(channel, [e for e in channel.letters if e.expires < now])
        if channel.letters:
            letter = channel.letters[0]
            channel.sending = True
            self._services.io_worker.submit(
                f"message/{channel.key}",
                partial(deliver, channel.notify.url, letter.title, letter.body),
                partial(self._sent, channel, letter),
                # The reason is left out, since it may quote the address.
                lambda _reason: self._sent(channel, letter, taken=False),
            )

    def _sent(self, channel: _Channel, letter: _Letter, taken: bool) -> None:
        channel.sending = False
        if not taken:
            self._failed(channel)
            return
        channel.failures = 0
        self._drop(channel, [each for each in channel.letters if each is letter])
        self._save()
        self._services.alerts.clear(_UNDELIVERED, channel.key)

    def _failed(self, channel: _Channel) -> None:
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

    def _drop(self, channel: _Channel, letters: list[_Letter]) -> None:
        for letter in letters:
            channel.letters.remove(letter)
            self._forget(letter)

    def _forget(self, letter: _Letter) -> None:
        if letter.row is not None:
            self._spent_rows.append(letter.row)
            self._unsaved = True

    def _save(self) -> None:
        """A full disk is itself worth a message, so letters go out whether or not this works."""
        if not self._unsaved:
            return
        with suppress(LedgerWriteError):
            with self._services.ledger.transaction() as db:
                for row in self._spent_rows:
                    db.execute("delete from outbox where id = ?", [row])
                rows = {
                    letter: db.execute(
                        "insert into outbox (channel, expires, subject, title, body)"
                        " values (?, ?, ?, ?, ?)",
                        [key, utc_text(letter.expires), letter.subject, letter.title, letter.body],
                    ).lastrowid
                    for key, channel in self._channels.items()
                    for letter in channel.letters
                    if letter.row is None
                }
            for letter, stored_as in rows.items():
                letter.row = stored_as
            self._spent_rows.clear()
            self._unsaved = False
