"""A canal as a tree of gates, and how water divides among them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mirab.config.canal.layout import CanalLayout, Gate

Flows = Mapping[str, float]
"""In m³/s, by gate. A gate that is left out has none."""


@dataclass(frozen=True)
class GatedReach:
    """The canal or a branch: the gate at its head, and the gates that draw from it."""

    gate: Gate
    fed: tuple[Gate, ...]
    slack_m3_s: float
    """A difference that is only rounding: far less than any gate on it passes."""

    def carries_m3_s(self, asked_m3_s: float, drawn_m3_s: float) -> float:
        """As much of a flow at its gate as seepage and a draw on the reach will take away."""
        if not drawn_m3_s:
            return 0.0
        gross_m3_s = drawn_m3_s + self.gate.bed.seepage_m3_s(drawn_m3_s)
        return asked_m3_s if asked_m3_s <= gross_m3_s + self.slack_m3_s else gross_m3_s

    def net_m3_s(self, gross_m3_s: float) -> float:
        """What is left of an inflow after seepage."""
        net_m3_s = gross_m3_s
        for _ in range(3):
            net_m3_s = max(0.0, gross_m3_s - self.gate.bed.seepage_m3_s(net_m3_s))
        return net_m3_s

    def drawn_m3_s(self, flows: Flows) -> float:
        return sum(flows.get(gate.id, 0.0) for gate in self.fed)


def reaches_of(layout: CanalLayout) -> tuple[GatedReach, ...]:
    """The canal and its branches, each before those that it feeds."""
    reaches = []
    feeders = [layout.gates[layout.canal.id]]
    for feeder in feeders:
        fed = tuple(gate for gate in layout.gates.values() if gate.fed_by == feeder.id)
        smallest_m3_s = min(gate.capacity_m3_s for gate in (feeder, *fed))
        slack_m3_s = max(0.0011, min(0.02 * feeder.capacity_m3_s, 0.25 * smallest_m3_s))
        reaches.append(GatedReach(feeder, fed, min(slack_m3_s, smallest_m3_s / 2)))
        feeders += [gate for gate in fed if gate.kind == "branch"]
    return tuple(reaches)


@dataclass(frozen=True)
class Intent:
    """What a timetable asks for at one moment."""

    settings_m3_s: Flows = field(default_factory=dict)
    """Where each gate should stand."""
    water_m3_s: Flows = field(default_factory=dict)
    """What should pass it: less than its setting if it is open ahead of its water."""


def outlet_flows(
    reaches: tuple[GatedReach, ...], stands: Flows, intent: Intent, supply_m3_s: float
) -> dict[str, float]:
    """The water that outlets get while the gates stand so. It is reckoned, not measured.

    Gates that keep to the timetable pass just what it says, which allows for the water's travel.
    What a reach lacks beyond that is shared among its open gates by their settings.
    """
    head = reaches[0].gate.id
    flows = {head: min(stands[head], supply_m3_s)}
    for reach in reaches:
        inflow_m3_s = flows.pop(reach.gate.id, 0.0)
        planned_m3_s = intent.water_m3_s.get(reach.gate.id, 0.0)
        available_m3_s = reach.drawn_m3_s(intent.water_m3_s)
        if inflow_m3_s != planned_m3_s:
            available_m3_s += reach.net_m3_s(inflow_m3_s) - reach.net_m3_s(planned_m3_s)
        claims = {
            gate.id: _claim_m3_s(gate.id, stands[gate.id], intent, fed=inflow_m3_s > 0)
            for gate in reach.fed
            if stands[gate.id]
        }
        if available_m3_s > reach.slack_m3_s and (claimed_m3_s := sum(claims.values())):
            share = min(1.0, available_m3_s / claimed_m3_s)
            flows |= {gate: share * claim for gate, claim in claims.items() if claim}
    return flows


def _claim_m3_s(gate: str, stands_m3_s: float, intent: Intent, *, fed: bool) -> float:
    water_m3_s = intent.water_m3_s.get(gate, 0.0)
    if not fed or stands_m3_s <= intent.settings_m3_s.get(gate, 0.0):
        return min(stands_m3_s, water_m3_s)
    return stands_m3_s
