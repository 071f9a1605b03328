"""The one owner of a supply's pump. It runs only while a valve is known to be open."""

from collections.abc import Sequence
from math import inf

from mirab.config.site.operation import SupplyConfig
from mirab.daemon.dispatch.actuator import RETRY_S, TRIES, Actuator, Leases
from mirab.daemon.dispatch.field_runner import FieldRunner

PUMP_LEASES = Leases(600.0, 600.0)
"""A pump's timer is kept this short, so that it soon stops if we lose touch with it."""
VALVE_LEASE_S = 1800.0
"""Renewing its valves' timers shows that they are still open, even if a report was lost."""

_ANSWER_S = RETRY_S * TRIES


class PumpController:
    def __init__(self, relay: Actuator, supply: SupplyConfig) -> None:
        self.relay = relay
        self._lead_s = supply.lead_s
        self._lag_s = supply.lag_s
        self.before_s = supply.lead_s + 2 * _ANSWER_S
        """The longest that a valve may be open before its water comes."""
        self.after_s = supply.lag_s + _ANSWER_S + RETRY_S
        """By how much a valve's timer outlasts its water, so that the pump's ends first."""

    def has_failed(self, now_s: float) -> bool:
        """It should be running, and has not started or has stopped."""
        if not self.relay.wanted or self.relay.is_open(now_s):
            return False
        return self.relay.said is not None or self.relay.gave_up(now_s)

    def is_stopping(self, now_s: float) -> bool:
        return not self.relay.wanted and self.relay.may_be_open(now_s)

    def feed(self, plots: Sequence[FieldRunner], now_s: float) -> float:
        """Run as long as these plots, whose valves are open, need it. Give when to look again."""
        needs_s = (
            min(now_s + plot.water_left_s(now_s), plot.valve.held_s - self.after_s + RETRY_S)
            for plot in plots
        )
        until_s = max(needs_s, default=-inf)
        if until_s <= now_s:
            self.relay.close()
            return inf
        ready_s = min(plot.valve.opened_s for plot in plots) + self._lead_s
        if not self.relay.wanted and now_s < ready_s:
            return ready_s
        self.relay.keep_open(until_s)
        return until_s

    def valves_may_close_s(self, staying_open: Sequence[FieldRunner], now_s: float) -> float:
        """From when other valves can close without leaving the pump nowhere to deliver."""
        relay = self.relay
        if relay.wanted:
            covered = any(relay.latest_s <= plot.valve.held_s for plot in staying_open)
            return -inf if covered or not relay.self_timed else inf
        if relay.gave_up(now_s) and not relay.self_timed:
            return -inf
        return relay.latest_s + self._lag_s if relay.settled or relay.gave_up(now_s) else inf
