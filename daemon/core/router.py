"""Brings each message to the part that listens for it, and answers every setting."""

import json
import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from difflib import get_close_matches

from paho.mqtt.client import topic_matches_sub

from mirab.daemon.core.component import (
    Component,
    Listener,
    RefusalError,
    Services,
    Setter,
    SettingPath,
)
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.topics import topic
from mirab.domain.views import Reply
from mirab.drivers.link import Message
from mirab.storage.ledger import LedgerWriteError, utc_text

log = logging.getLogger(__name__)

_DEEPEST_SETTING = 5
_LONGEST_VALUE = 200
_SETTINGS_PER_MIN = 300


class MessageRouter:
    def __init__(
        self, services: Services, parts: Sequence[Component], dropped: Callable[[], None]
    ) -> None:
        self._services = services
        self._site_id = services.site.place.id
        self._setters: dict[str, Setter] = {}
        self._by_topic: dict[str, list[Listener]] = defaultdict(list)
        self._by_filter: dict[str, list[Listener]] = defaultdict(list)
        self._minute, self._settings_this_minute = 0, 0
        self._dropped = dropped
        self.answered = 0
        for part in parts:
            for path, setter in part.setters().items():
                self._setters[self._topic(*path, "set")] = setter
            for wanted, listener in part.listeners().items():
                self._listen(wanted, listener)
        for depth in range(1, _DEEPEST_SETTING + 1):
            self._listen(f"{self._topic()}/{'+/' * depth}set", self._hear_setting)

    @property
    def settings(self) -> set[str]:
        return set(self._setters)

    def route(self, message: Message) -> None:
        listeners = list(self._by_topic.get(message.topic, ()))
        for wanted, hearers in self._by_filter.items():
            if message.topic.endswith("/set") or not wanted.endswith("/set"):
                listeners += hearers if topic_matches_sub(wanted, message.topic) else ()
        if len(message.payload) > self._services.site.limits.payload_bytes:
            self._dropped()
            listeners = [hear for hear in listeners if hear == self._hear_setting]
        for hear in listeners:
            hear(message)

    def obey(self, path: SettingPath, value: str) -> Reply:
        return self._answer(self._topic(*path, "set"), value, None)

    def _listen(self, wanted: str, listener: Listener) -> None:
        table = self._by_filter if "+" in wanted or "#" in wanted else self._by_topic
        table[wanted].append(listener)
        self._services.link.subscribe(wanted)

    def _hear_setting(self, message: Message) -> None:
        stale = phrase("A retained setting may be old, and is not obeyed. Switch retain off.")
        value = message.payload[: 4 * _LONGEST_VALUE + 4].decode("utf-8-sig", errors="replace")
        self._answer(message.topic, value, stale if message.retained else None)

    def _answer(self, setting: str, value: str, refusal: Phrase | None) -> Reply:
        self.answered += 1
        flooded = self._is_flooded() and not setting.endswith("/stop/set")
        if flooded:
            refusal = phrase("Too many settings at once. Try again in a minute.")
        reply = Reply(False, refusal) if refusal else self._try(setting, value)
        if not flooded:
            self._log(setting, value[:_LONGEST_VALUE], reply)
        message = reply.message.translate(self._services.site.place.language)
        answer = {"topic": setting, "ok": reply.ok, "message": message}
        self._services.link.publish(self._topic("reply"), json.dumps(answer, ensure_ascii=False))
        return reply

    def _try(self, setting: str, value: str) -> Reply:
        if setting not in self._setters:
            nearest = get_close_matches(setting[:_LONGEST_VALUE], self._setters, n=1, cutoff=0)
            return Reply(False, phrase("No such setting. The nearest is {it}", it=nearest[0]))
        if len(value) > _LONGEST_VALUE and not setting.endswith("/stop/set"):
            return Reply(False, phrase("That value is too long. Send a bare value such as 30."))
        try:
            return Reply(True, self._setters[setting](value))
        except RefusalError as refusal:
            return Reply(False, refusal.why)
        except LedgerWriteError as error:
            why = phrase("Not done, because it could not be stored ({why}).", why=str(error))
            return Reply(False, why)

    def _is_flooded(self) -> bool:
        minute = int(self._services.clock.steady_s() // 60)
        self._settings_this_minute = self._settings_this_minute * (minute == self._minute) + 1
        self._minute = minute
        return self._settings_this_minute > _SETTINGS_PER_MIN

    def _log(self, setting: str, value: str, reply: Reply) -> None:
        log.info("%r = %r: %s", setting, value, reply.message)
        row = [utc_text(self._services.clock.now()), setting, value, reply.ok, str(reply.message)]
        with suppress(LedgerWriteError), self._services.ledger.transaction() as db:
            db.execute("insert into settings values (?, ?, ?, ?, ?)", row)

    def _topic(self, *levels: str) -> str:
        return topic(self._site_id, *levels)
