"""Derive a water meter's total from its rate, or its rate from its total."""

from mirab.drivers.sensors.counter import Totaliser

RATE_LASTS_S = 600
"""A flow rate is valid for this long without a new reading."""

_SHORTEST_SPAN_S = 30
"""A count rises in steps, so a rate over a shorter time than this would be unsteady."""


class WaterMeter:
    """Gives both a rate and a total, whichever of the two the meter sends."""

    def __init__(self, counter: Totaliser) -> None:
        self._counter = counter
        self._rate: tuple[float, float] | None = None
        self._last_total: tuple[float, float] | None = None

    def total_m3(self, now_s: float) -> float:
        if self._rate is None:
            return self._counter.total
        since_s, flow_m3_h = self._rate
        return self._counter.total + flow_m3_h * min(now_s - since_s, RATE_LASTS_S) / 3600

    def set_rate(self, flow_m3_h: float, now_s: float) -> None:
        """Assume that this rate lasts until the next one."""
        self._counter.total = self.total_m3(now_s)
        self._rate = (now_s, flow_m3_h)

    def rate_m3_h(self, now_s: float) -> float | None:
        """Return the rate from the counter's rise, if enough time has passed to compute one."""
        then_s, then_m3 = self._last_total or (-float("inf"), 0.0)
        span_s = now_s - then_s
        if span_s < _SHORTEST_SPAN_S:
            return None
        self._last_total = (now_s, self._counter.total)
        return 3600 * (self._counter.total - then_m3) / span_s if span_s <= RATE_LASTS_S else None
