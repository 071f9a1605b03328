"""A canal in whole numbers, for the kernels.

Flows count steps of a litre a second, or a tenth, and times count minutes. What is searched is
thus what is printed, and nothing is left to round afterwards.

Times here are those at which water leaves the head gate. Water that leaves together passes every
reach together, so travel time drops out of the capacities, and only shifts each gate's hours.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.canal.problem import LEEWAY_WALKS, Canal, Outlet, Reach, Span
from mirab.optimizers.canal.spans import earlier, gaps, merged, within

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Records = NDArray[np.void]

NEVER = 2**60

OUTLET = np.dtype(
    [
        *((name, np.int64) for name in ("reach", "least", "most", "running", "lag", "by_hand")),
        # Slices of `Grid.edges`: when it cannot take water, and when the keeper is away.
        *((name, np.int64) for name in ("closed_from", "closed_to", "away_from", "away_to")),
        # Its slice of `Grid.promises`.
        *((name, np.int64) for name in ("promises_from", "promises_to")),
        # Its lateral loses seepage * flow ** power, in steps.
        *((name, np.float64) for name in ("seepage", "power")),
    ]
)
# `table` is where its part of `Grid.gross` and `Grid.net` starts, and `top` its last index there.
REACH = np.dtype([(name, np.int64) for name in ("feeder", "lag", "by_hand", "table", "top")])
PROMISE = np.dtype([(name, np.int64) for name in ("open", "close", "flow")])


class Grid(NamedTuple):
    outlets: Records
    reaches: Records
    gross: Ints
    """What a reach's own gate must pass, by what the gates on it draw."""
    net: Ints
    """What the gates on a reach may draw, by what its own gate passes."""
    supply: Ints
    """Rows of minute and flow. The first is at 0; the last, at NEVER, only ends the list."""
    edges: Ints
    """The starts and ends of spans, alternately."""
    promises: Records
    """None at all, or at least one for every outlet."""
    slots: Ints
    """Minutes in the keeper's hours, a walk apart. Each has room for one move."""
    walk: int
    has_hours: bool
    """Whether anything but room in the canal can hold a turn back."""
    earliest: int
    period: int
    step_m3_s: float

    def in_m3_s(self, flow: int) -> float:
        return round(flow * self.step_m3_s, 4)


def to_grid(canal: Canal) -> Grid:
    """Past the period nothing is restricted, so that every plan ends and shows its overrun."""
    step = _flow_step_m3_s(canal)
    reaches, gross, net = _reach_tables(canal, step)
    edges: list[int] = []
    outlets = np.array([_outlet_record(canal, each, step, edges) for each in canal.outlets], OUTLET)
    promises = _promises(canal, outlets, step)
    walk = canal.keeper.walk_min if canal.hand_gates else 0
    slots = [at for shift in shifts(canal) for at in range(*shift, walk)] if walk else []
    dry = not any(outlet.running_m3_s for outlet in canal.outlets)
    return Grid(
        outlets=outlets,
        reaches=reaches,
        gross=gross,
        net=net,
        supply=_supply(canal, step, full=int(reaches[0]["top"])),
        edges=np.array(edges, np.int64),
        promises=promises,
        slots=np.array(slots[:1] + [b for a, b in pairwise(slots) if b - a >= walk], np.int64),
        walk=walk,
        has_hours=bool(edges or walk or canal.supply),
        # The keeper opens the first outlets before he lets the water in.
        earliest=slots[0] + LEEWAY_WALKS * walk if dry and slots else 0,
        period=canal.period_min,
        step_m3_s=step,
    )


def shifts(canal: Canal) -> list[Span]:
    """The minutes at which a hand gate may be moved: a shift's last one counts."""
    hours = canal.keeper.shifts
    spans = [Span(0, canal.period_min)] if hours is None else hours
    return within((Span(begin, end + 1) for begin, end in spans), canal.period_min + 1)


def _flow_step_m3_s(canal: Canal) -> float:
    flows = [outlet.design_flow_m3_s for outlet in canal.outlets]
    flows += [reach.capacity_m3_s for reach in canal.reaches]
    litres_will_do = all(flow >= 0.05 and flow == round(flow, 3) for flow in flows)
    return 0.001 if litres_will_do else 0.0001


def _down(flow_m3_s: float, step: float) -> int:
    return math.floor(flow_m3_s / step + 1e-6)


def _up(flow_m3_s: float, step: float) -> int:
    return math.ceil(flow_m3_s / step - 1e-6)


def _reach_tables(canal: Canal, step: float) -> tuple[Records, Ints, Ints]:
    records, gross, net = [], list[Ints](), list[Ints]()
    for reach in canal.reaches:
        passed = _gate_flows(canal, reach, step)
        flows = np.arange(passed[-1] + 1)
        feeder = canal.reaches.index(canal.above(reach)[0]) if reach is not canal.head else -1
        table = sum(map(len, net))
        records.append((feeder, canal.lag_min(reach), reach.by_hand, table, flows[-1]))
        gross.append(np.pad(passed, (0, len(flows) - len(passed)), "edge"))
        net.append(np.searchsorted(passed, flows, "right") - 1)
    return np.array(records, REACH), np.concatenate(gross), np.concatenate(net)


def _gate_flows(canal: Canal, reach: Reach, step: float) -> Ints:
    """What the reach's gate passes for each draw that it can carry, from none upwards."""
    stuck = sum(
        _up(outlet.stuck_m3_s, step)
        for outlet in canal.outlets
        if outlet.stuck_m3_s and canal.above(outlet)[0] is reach
    )
    carried = np.arange(stuck + 1, _down(reach.capacity_m3_s, step) + 1)
    seepage = reach.bed.seepage_m3_s(1) * (carried * step) ** (1 - reach.bed.m) / step
    passed = carried + np.ceil(seepage).astype(np.int64)
    if reach.stuck_m3_s is not None:
        passed = passed[passed <= _down(reach.stuck_m3_s, step)]
    return np.concatenate([np.zeros(1, np.int64), passed])


def _outlet_record(
    canal: Canal, outlet: Outlet, step: float, edges: list[int]
) -> tuple[float, ...]:
    def stored(spans: list[Span]) -> tuple[int, int]:
        first = len(edges)
        edges.extend(edge for span in merged(spans) for edge in span)
        return first, len(edges)

    above, lag = canal.above(outlet), canal.lag_min(outlet)
    most = _down(outlet.design_flow_m3_s, step)
    least = min(max(_up(outlet.least_flow_m3_s, step), 1), most)
    is_running = outlet.running_m3_s and outlet.stuck_m3_s is None
    running = min(max(round(outlet.running_m3_s / step), least), most) if is_running else 0
    away = gaps(shifts(canal), canal.period_min + 1)
    hand_lags = {canal.lag_min(gate) for gate in canal.path(outlet) if gate.by_hand}
    return (
        *(canal.reaches.index(above[0]), least, most, running, lag, outlet.by_hand),
        *stored(earlier(within(outlet.closed, canal.period_min), lag)),
        *stored([span for hand_lag in hand_lags for span in earlier(away, hand_lag)]),
        *(0, 0),
        outlet.bed.seepage_m3_s(step) / step,
        1 - outlet.bed.m,
    )


def _promises(canal: Canal, outlets: Records, step: float) -> Records:
    """Gives the outlets their slices. One that was promised nothing queues behind the others."""
    by_outlet = [
        [
            (max(opens - lag, 0), closes - lag, min(max(round(flow_m3_s / step), least), most))
            for opens, closes, flow_m3_s in outlet.promises
            if closes > lag
        ]
        for outlet, (lag, least, most) in zip(
            canal.outlets, outlets[["lag", "least", "most"]].tolist(), strict=True
        )
    ]
    rows: list[tuple[int, int, int]] = []
    if openings := [opens for promises in by_outlet for opens, _, _ in promises]:
        for record, promises in zip(outlets, by_outlet, strict=True):
            record["promises_from"] = len(rows)
            rows += promises or [(max(openings), NEVER, record["most"])]
            record["promises_to"] = len(rows)
    return np.array(rows, PROMISE)


def _supply(canal: Canal, step: float, full: int) -> Ints:
    flows = {0: full}
    for from_min, flow_m3_s in canal.supply:
        if from_min < canal.period_min:
            flows[max(from_min, 0)] = min(_down(flow_m3_s, step), full)
    return np.array([*flows.items(), (canal.period_min, max(flows.values())), (NEVER, 0)], np.int64)
