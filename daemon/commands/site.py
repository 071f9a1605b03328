"""Lets a person clear alerts, and with them the latches that hold water back."""

from collections.abc import Mapping

from mirab.daemon.commands import parsing
from mirab.daemon.core.alerts import Alerts
from mirab.daemon.core.component import Component, RefusalError, Setter, SettingPath
from mirab.daemon.dispatch.device_alerts import STUCK
from mirab.daemon.dispatch.dispatcher import Dispatcher
from mirab.daemon.health.clock import CheckedClock
from mirab.domain.phrases import Phrase, phrase


class SiteCommands(Component):
    def __init__(self, alerts: Alerts, dispatcher: Dispatcher, clock: CheckedClock) -> None:
        self._clock = clock
        self._alerts = alerts
        self._dispatcher = dispatcher

    def setters(self) -> Mapping[SettingPath, Setter]:
        return {("clear_alert",): self._clear}

    def _clear(self, text: str) -> Phrase:
        everything = parsing.word(text) in ("all", "press") or parsing.switch(text)
        chosen = [
            alert
            for alert in self._alerts.active
            if everything or text.strip() in (alert.kind, f"{alert.kind}/{alert.subject}")
        ]
        if not chosen and not everything:
            raise RefusalError(phrase('No such alert is up. Send "all", or its kind/subject.'))
        for alert in chosen:
            if alert.kind == STUCK:
                self._dispatcher.vouch_closed(alert.subject)
            if (alert.kind, alert.subject) == ("clock", "unset") and not everything:
                self._clock.believe()
            self._alerts.clear(alert.kind, alert.subject)
        return phrase("Cleared. An alert comes back if its cause is still there.")
