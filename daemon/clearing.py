"""Lets a person clear alerts, and with them the latches that hold water back."""

from collections.abc import Mapping

from mirab.config.language import Phrase, phrase
from mirab.daemon import bare_values
from mirab.daemon.alerts import Alerts
from mirab.daemon.dispatch.dispatcher import Dispatcher
from mirab.daemon.dispatch.troubles import STUCK
from mirab.daemon.part import Part, RefusalError, Setter, SettingPath
from mirab.daemon.timekeeper import Timekeeper


class AlertClearing(Part):
    def __init__(self, alerts: Alerts, dispatcher: Dispatcher, clock: Timekeeper) -> None:
        self._clock = clock
        self._alerts = alerts
        self._dispatcher = dispatcher

    def setters(self) -> Mapping[SettingPath, Setter]:
        return {("clear_alert",): self._clear}

    def _clear(self, text: str) -> Phrase:
        everything = bare_values.word(text) in ("all", "press") or bare_values.switch(text)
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
