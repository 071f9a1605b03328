"""A water meter as both a rate and a total, whichever of the two it tells."""

from mirab.drivers.sensors import Counter

RATE_LASTS_S = 600
"""How long a flow is believed with no word from its meter."""

_SHORTEST_SPAN_S = 30
"""A count moves in steps, so a rate taken over less than this would flicker."""


class WaterMeter:
    def __init__(self, counter: Counter) -> None:
        self._counter = counter
        self._held: tuple[float, float] | None = None
        self._mark: tuple[float, float] | None = None

    def total_m3(self, now_s: float) -> float:
        if self._held is None:
            return self._counter.total
        since_s, flow_m3_h = self._held
        return self._counter.total + flow_m3_h * min(now_s - since_s, RATE_LASTS_S) / 3600

    def hold(self, flow_m3_h: float, now_s: float) -> None:
        """Take a rate to last until the next."""
        self._counter.total = self.total_m3(now_s)
        self._held = (now_s, flow_m3_h)

    def rate_m3_h(self, now_s: float) -> float | None:
        """The rate that the count has just shown, if it has run long enough to show one."""
        then_s, then_m3 = self._mark or (-float("inf"), 0.0)
        span_s = now_s - then_s
        if span_s < _SHORTEST_SPAN_S:
            return None
        self._mark = (now_s, self._counter.total)
        return 3600 * (self._counter.total - then_m3) / span_s if span_s <= RATE_LASTS_S else None
