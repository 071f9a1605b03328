"""Parse each command, call its handler, log it, and reply."""

import json
import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

from mirab.daemon.core.component import Component, Listener, Services
from mirab.domain.command_values import CommandRefusedError, ParseContext
from mirab.domain.commands import Command, CommandPath
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.topics import topic
from mirab.domain.views import Reply
from mirab.drivers.link import Message
from mirab.storage.events import log_command
from mirab.storage.ledger import LedgerWriteError

log = logging.getLogger(__name__)

_MOST_LEVELS = 5
_LONGEST_PAYLOAD = 200
_COMMANDS_PER_MIN = 300


class Handler(NamedTuple):
    """Connects a declared command to the code that carries it out for one field, gate or site."""

    command: Command
    ids: tuple[str, ...]
    """The ids in its topic."""
    action: Callable[[Any], Phrase]
    """Takes the parsed value and returns the reply, or raises `CommandRefusedError`."""
    limits: Mapping[str, float] = {}
    """Limits of its own, besides those of the site."""


class CommandExecutor(Component):
    """Carries out the commands that come over MQTT or from the page.

    A stop is never refused for its length, or because too many commands have come.
    """

    def __init__(self, services: Services, handlers: Iterable[Handler]) -> None:
        self._services = services
        self._topic = partial(topic, services.site.place.id)
        self.handlers = {self._topic(*h.command.path(*h.ids), "set"): h for h in handlers}
        """By topic."""
        self.received = 0
        """How many commands have come."""
        self._minute, self._received_this_minute = 0, 0

    def listeners(self) -> Mapping[str, Listener]:
        levels = range(1, _MOST_LEVELS + 1)
        return {f"{self._topic()}/{'+/' * count}set": self._on_message for count in levels}

    def execute(self, path: CommandPath, payload: str) -> Reply:
        """Carry out a command from the page."""
        return self._reply(self._topic(*path, "set"), payload, None)

    def _on_message(self, message: Message) -> None:
        stale = phrase("A retained command may be old, and is not obeyed. Switch retain off.")
        payload = message.payload[: 4 * _LONGEST_PAYLOAD + 4].decode("utf-8-sig", errors="replace")
        self._reply(message.topic, payload, stale if message.retained else None)

    def _reply(self, command_topic: str, payload: str, refusal: Phrase | None) -> Reply:
        services = self._services
        self.received += 1
        flooded = self._count_against_limit() and not command_topic.endswith("/stop/set")
        if flooded:
            refusal = phrase("Too many commands at once. Try again in a minute.")
        reply = Reply(False, refusal) if refusal else self._run(command_topic, payload)
        if not flooded:
            logged = payload[:_LONGEST_PAYLOAD]
            log.info("%r = %r: %s", command_topic, logged, reply.message)
            with suppress(LedgerWriteError):
                log_command(services.ledger, services.clock.now(), command_topic, logged, reply)
        message = reply.message.translate(services.site.place.language)
        answer = {"topic": command_topic, "ok": reply.ok, "message": message}
        services.link.publish(self._topic("reply"), json.dumps(answer, ensure_ascii=False))
        return reply

    def _run(self, command_topic: str, payload: str) -> Reply:
        if (handler := self.handlers.get(command_topic)) is None:
            nearest = get_close_matches(command_topic[:_LONGEST_PAYLOAD], self.handlers, 1, 0)
            return Reply(False, phrase("No such command. The nearest is {it}", it=nearest[0]))
        if len(payload) > _LONGEST_PAYLOAD and not command_topic.endswith("/stop/set"):
            return Reply(False, phrase("That value is too long. Send a bare value such as 30."))
        limits = {**dict(self._services.site.limits), **handler.limits}
        try:
            value = handler.command.value.parse(payload, ParseContext(self._services.today, limits))
            return Reply(True, handler.action(value))
        except CommandRefusedError as refusal:
            return Reply(False, refusal.reason)
        except LedgerWriteError as error:
            reason = phrase("Not done, because it could not be stored ({why}).", why=str(error))
            return Reply(False, reason)

    def _count_against_limit(self) -> bool:
        """Count a command, and return whether this minute has had too many."""
        if (minute := int(self._services.clock.steady_s() // 60)) != self._minute:
            self._minute, self._received_this_minute = minute, 0
        self._received_this_minute += 1
        return self._received_this_minute > _COMMANDS_PER_MIN
