"""How far to open a gate for a flow."""

import math
from bisect import bisect_left

from mirab.config.site.canal import Rating

GRAVITY_M_S2 = 9.81
CONTRACTION = 0.61
"""The depth of the jet under a sharp-edged gate, as a share of the opening."""
CLEARS_THE_WATER = 2 / 3
"""Lifted past this share of the head, a gate no longer controls the flow."""


def opening_cm(rating: Rating | None, flow_m3_s: float) -> float | None:
    """None for a gate without a rating, and for a flow that its rating does not reach."""
    if rating is None or flow_m3_s > most_flow_m3_s(rating):
        return None
    if not flow_m3_s:
        return 0.0
    flows, openings = _curve(rating)
    above = bisect_left(flows, flow_m3_s)
    share = (flow_m3_s - flows[above - 1]) / (flows[above] - flows[above - 1])
    return round(openings[above - 1] + share * (openings[above] - openings[above - 1]), 1)


def most_flow_m3_s(rating: Rating) -> float:
    return _curve(rating)[0][-1]


def _curve(rating: Rating) -> tuple[list[float], list[float]]:
    """Flows and their openings in cm, from a shut gate upwards."""
    if not (rating.width_m and rating.head_m):
        return [0, *rating.flow_m3_s], [0, *rating.opening_cm]
    openings_m = [CLEARS_THE_WATER * rating.head_m * step / 100 for step in range(101)]
    flows = [
        rating.width_m * _sluice_m2_s(each, rating.head_m, rating.tail_m) for each in openings_m
    ]
    return flows, [100 * each for each in openings_m]


def _sluice_m2_s(opening_m: float, head_m: float, tail_m: float) -> float:
    """By metre of width: Bernoulli's for a free jet, or a drowned orifice's if that is less."""
    jet_m = CONTRACTION * opening_m
    free = math.sqrt(2 * GRAVITY_M_S2 * head_m / (1 + jet_m / head_m))
    drowned = math.sqrt(2 * GRAVITY_M_S2 * (head_m - tail_m))
    return jet_m * min(free, drowned)
