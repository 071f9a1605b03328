"""What is known of where a gate stands."""

from dataclasses import dataclass


@dataclass
class Position:
    flow_m3_s: float = 0.0
    """Its setting, by the last report."""
    least_m3_s: float = 0.0
    most_m3_s: float = 0.0
    """While a command is unanswered the gate may stand anywhere between these two."""
    asked_m3_s: float | None = None
    """The flow of a command that is not yet answered."""
    stuck: bool = False
    """It cannot be counted on to move."""

    def settle(self, flow_m3_s: float) -> None:
        self.flow_m3_s = self.least_m3_s = self.most_m3_s = flow_m3_s
        self.asked_m3_s = None

    def may_be(self, flow_m3_s: float) -> None:
        self.least_m3_s = min(self.least_m3_s, flow_m3_s)
        self.most_m3_s = max(self.most_m3_s, flow_m3_s)


def same_flow(a_m3_s: float, b_m3_s: float) -> bool:
    """As near as a gate can be set. Only a shut gate is the same as a shut one."""
    return abs(a_m3_s - b_m3_s) <= 0.05 * max(a_m3_s, b_m3_s)
