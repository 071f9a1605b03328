"""Publish the site's state on retained MQTT topics."""

import json
from collections.abc import Callable, Hashable
from math import inf

from mirab.daemon.core.component import Component, Services
from mirab.domain.alert import Alert
from mirab.domain.plan import Advice
from mirab.domain.topics import topic
from mirab.domain.views import SiteView
from mirab.reports.field.plan import plan_json
from mirab.reports.state import alert_state, field_state, site_state

_FRONT_POINTS = 12


class StatePublisher(Component):
    """Publishes each state topic when its content has changed."""

    def __init__(
        self, services: Services, view: Callable[[], SiteView], change_key: Callable[[], Hashable]
    ) -> None:
        """`change_key` is quick to call, and its result changes with whatever is urgent."""
        self._services = services
        self._place = services.site.place
        self._view = view
        self._change_key = change_key
        self._last_change_key: Hashable = None
        self._changes_often = services.site.sensors or any(
            field.outlet for field in services.site.fields
        )
        self._refresh_s = 0
        self._refreshed_s = -inf
        self._sent: dict[tuple[str, ...], object] = {}
        self._plans: dict[str, Advice] = {}
        self._unsent_alerts: dict[tuple[str, str], tuple[Alert, bool]] = {}

    def connected(self) -> None:
        self._sent.clear()
        self._plans.clear()
        self._withdraw_old_fields()
        active_alerts = {(a.kind, a.subject): (a, True) for a in self._services.alerts.active}
        unsent, self._unsent_alerts = self._unsent_alerts | active_alerts, {}
        for alert, active in unsent.values():
            self.alert_changed(alert, active)
        self._refreshed_s = -inf

    def alert_changed(self, alert: Alert, active: bool) -> None:
        if not self._services.link.connected:
            self._unsent_alerts[alert.kind, alert.subject] = (alert, active)
        self._publish(("alert",), self._alert(alert, active))
        self._refreshed_s = -inf

    def tick(self) -> float:
        now_s, change_key = self._services.clock.steady_s(), self._change_key()
        if change_key != self._last_change_key or now_s >= self._refreshed_s + self._refresh_s:
            self._last_change_key, self._refreshed_s = change_key, now_s
            self._refresh(self._view())
        return inf

    def _refresh(self, site: SiteView) -> None:
        zone = self._place.timezone
        # The change key leaves out readings, turns, a run's water and a delay's hours.
        changes_slowly = site.rain_delay_until or any(field.watering for field in site.fields)
        self._refresh_s = 60 if self._changes_often else 300 if changes_slowly else 3 * 3600
        for field in site.fields:
            if field.advice and self._plans.get(field.id) is not field.advice:
                self._plans[field.id] = field.advice
                self._publish(("field", field.id, "plan"), plan_json(field.advice, _FRONT_POINTS))
            state = field_state(field, zone, self._place.language)
            self._publish(("field", field.id, "state"), state)
        self._publish(("state",), site_state(site, zone))
        alerts = [self._alert(alert, True) for alert in site.alerts]
        self._publish(("alerts",), {"count": len(alerts), "alerts": alerts})

    def _alert(self, alert: Alert, active: bool) -> object:
        return alert_state(alert, active, self._place.timezone, self._place.language)

    def _publish(self, levels: tuple[str, ...], state: object) -> None:
        if self._sent.get(levels) != state:
            self._sent[levels] = state
            payload = json.dumps(state, ensure_ascii=False)
            self._services.link.publish(topic(self._place.id, *levels), payload, retain=True)

    def _withdraw_old_fields(self) -> None:
        ledger = self._services.ledger
        present = [field.id for field in self._services.site.fields]
        published = ledger.load_value("published_fields", list[str]) or []
        for gone in set(published) - set(present):
            for leaf in ("state", "plan"):
                old_topic = topic(self._place.id, "field", gone, leaf)
                self._services.link.publish(old_topic, "", retain=True)
        if published != present:
            ledger.try_save_value("published_fields", present)
