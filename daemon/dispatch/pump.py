"""The one owner of a supply's pump. It runs only while a valve is known to be open."""

from collections.abc import Sequence
from math import inf

from mirab.config.site.operation import SupplyConfig
from mirab.daemon.dispatch.actuator import Actuator
from mirab.daemon.dispatch.device_commands import RETRY_S, TRIES
from mirab.daemon.dispatch.field_runner import FieldRunner
from mirab.daemon.dispatch.valve_timer import TimerLengths

PUMP_TIMERS = TimerLengths(600.0, 600.0)
"""A pump's timer is kept this short, so that it soon stops if we lose touch with it."""
VALVE_TIMER_S = 1800.0
"""Renewing its valves' timers shows that they are still open, even if a report was lost."""

_ANSWER_S = RETRY_S * TRIES


class PumpController:
    def __init__(self, relay: Actuator, supply: SupplyConfig) -> None:
        self.relay = relay
        self._supply = supply
        self.start_margin_s = supply.lead_s + 2 * _ANSWER_S
        """The longest that a valve may be open before its water comes."""
        self.stop_margin_s = supply.lag_s + _ANSWER_S + RETRY_S
        """By how much a valve's timer outlasts its water, so that the pump's ends first."""

    def has_failed(self, now_s: float) -> bool:
        """It should be running, and has not started or has stopped."""
        if not self.relay.wanted_open or self.relay.is_open(now_s):
            return False
        return self.relay.reported is not None or self.relay.out_of_tries(now_s)

    def is_stopping(self, now_s: float) -> bool:
        return not self.relay.wanted_open and self.relay.may_be_open(now_s)

    def run_for(self, runners: Sequence[FieldRunner], now_s: float) -> float:
        """Run as long as these plots, whose valves are open, need it. Give when to look again."""
        needs_s = (
            min(
                now_s + runner.water_left_s(now_s),
                runner.actuator.timer.confirmed_s - self.stop_margin_s + RETRY_S,
            )
            for runner in runners
        )
        until_s = max(needs_s, default=-inf)
        if until_s <= now_s:
            self.relay.close()
            return inf
        ready_s = min(runner.actuator.opened_s for runner in runners) + self._supply.lead_s
        if not self.relay.wanted_open and now_s < ready_s:
            return ready_s
        self.relay.keep_open(until_s)
        return until_s

    def valves_may_close_s(self, staying_open: Sequence[FieldRunner], now_s: float) -> float:
        """From when other valves can close without leaving the pump nowhere to deliver."""
        relay = self.relay
        if relay.wanted_open:
            covered = any(
                relay.timer.latest_s <= runner.actuator.timer.confirmed_s for runner in staying_open
            )
            return -inf if covered or not relay.timer.exists else inf
        if relay.out_of_tries(now_s) and not relay.timer.exists:
            return -inf
        return (
            relay.timer.latest_s + self._supply.lag_s
            if relay.confirmed or relay.out_of_tries(now_s)
            else inf
        )
