"""Kernels for the steady state, by the gradient method of Todini and Pilati.

The constants are EPANET's, which works in feet, so that the two agree to a millimetre.
"""

import math
from typing import NamedTuple

import numpy as np

from mirab.optimizers.compiled import kernel, lean_kernel
from mirab.optimizers.pipes.arrays import Floats, Ints
from mirab.optimizers.pipes.looped.elimination import Elimination

FOOT_M = 0.3048
GRAVITY_M_S2 = 32.2 * FOOT_M
HAZEN_WILLIAMS = 4.727 * FOOT_M ** (4.871 - 3 * 1.852)
LEAST_GRADIENT = 1e-4
"""Metres for each m³/s. Without it, a pipe that carries nothing would conduct without limit."""
TOLERANCE_M = 1e-5
MOST_TRIALS = 200


class Pipes(NamedTuple):
    start: Ints
    end: Ints
    length_m: Floats
    roughness: Floats
    minor_loss: Floats
    viscosity_m2_s: float
    """Zero selects Hazen-Williams."""


class NewtonState(NamedTuple):
    """The last solution, from which the next begins. Nodes are the junctions, then the sources."""

    head_m: Floats
    flow_m3_s: Floats
    conductance: Floats
    """Of each pipe: the flow that one more metre of loss would add."""
    pivot: Floats
    link: Floats


@lean_kernel
def _swamee_jain(reynolds: float, relative_roughness: float) -> tuple[float, float]:
    """The turbulent friction factor, and its derivative by the logarithm of Reynolds' number."""
    viscous = 5.74 * reynolds**-0.9
    inner = relative_roughness / 3.7 + viscous
    log = math.log(inner)
    factor = 0.25 * (math.log(10) / log) ** 2
    return factor, 1.8 * factor * viscous / (inner * log)


@lean_kernel
def _friction_factor(reynolds: float, relative_roughness: float) -> tuple[float, float]:
    if reynolds <= 2000:
        return 64 / reynolds, -64 / reynolds
    factor, slope = _swamee_jain(max(reynolds, 4000.0), relative_roughness)
    if reynolds >= 4000:
        return factor, slope
    # Dunlop's cubic meets the laminar and the turbulent law in value and in slope.
    t, rise = reynolds / 2000 - 1, factor - 0.032
    square, cube = 3 * rise + 0.064 - slope / 2, slope / 2 - 0.032 - 2 * rise
    value = 0.032 + t * (-0.032 + t * (square + t * cube))
    return value, (1 + t) * (-0.032 + t * (2 * square + 3 * t * cube))


@kernel
def losses(pipes: Pipes, inner_m: Floats, flow_m3_s: Floats) -> tuple[Floats, Floats]:
    """The head that each pipe loses from its start to its end, and its derivative by the flow."""
    loss_m, gradient = np.empty(len(inner_m)), np.empty(len(inner_m))
    for pipe in range(len(inner_m)):
        bore_m, flow = inner_m[pipe], abs(flow_m3_s[pipe]) + 1e-15
        speed_m_s = flow / (math.pi / 4 * bore_m * bore_m)
        speed_head_m = speed_m_s * speed_m_s / (2 * GRAVITY_M_S2)
        if pipes.viscosity_m2_s:
            factor, slope = _friction_factor(
                speed_m_s * bore_m / pipes.viscosity_m2_s, pipes.roughness[pipe] / 1000 / bore_m
            )
            per_metre, power = factor * speed_head_m / bore_m, 2 + slope / factor
        else:
            per_metre = HAZEN_WILLIAMS * (flow / pipes.roughness[pipe]) ** 1.852 / bore_m**4.871
            power = 1.852
        friction_m, minor_m = (
            per_metre * pipes.length_m[pipe],
            pipes.minor_loss[pipe] * speed_head_m,
        )
        loss_m[pipe] = math.copysign(friction_m + minor_m, flow_m3_s[pipe])
        gradient[pipe] = max((power * friction_m + 2 * minor_m) / flow, LEAST_GRADIENT)
    return loss_m, gradient


@lean_kernel
def _eliminate(pipes: Pipes, plan: Elimination, state: NewtonState) -> None:
    """Factorise the conductances. Nothing is subtracted, so a hair-thin pipe costs no digits."""
    pivot, link = state.pivot, state.link
    pivot.fill(0.0)
    link.fill(0.0)
    for pipe in range(len(pipes.start)):
        if plan.link_of_pipe[pipe] >= 0:
            link[plan.link_of_pipe[pipe]] += state.conductance[pipe]
        else:
            pivot[min(pipes.start[pipe], pipes.end[pipe])] += state.conductance[pipe]
    pair = 0
    for step in range(len(plan.order)):
        node, first, last = plan.order[step], plan.first_link[step], plan.first_link[step + 1]
        to_sources = pivot[node]
        for one in range(first, last):
            pivot[node] += link[one]
        for one in range(first, last):
            share = link[one] / pivot[node]
            pivot[plan.far_node[one]] += share * to_sources
            for other in range(one + 1, last):
                link[plan.joined[pair]] += share * link[other]
                pair += 1
            link[one] = share


@lean_kernel
def respond(plan: Elimination, state: NewtonState, values: Floats) -> None:
    """Turn a small inflow at each node, in place, into the rise of head that it brings."""
    for step in range(len(plan.order)):
        for one in range(plan.first_link[step], plan.first_link[step + 1]):
            values[plan.far_node[one]] += state.link[one] * values[plan.order[step]]
    for step in range(len(plan.order) - 1, -1, -1):
        node = plan.order[step]
        values[node] /= state.pivot[node]
        for one in range(plan.first_link[step], plan.first_link[step + 1]):
            values[node] += state.link[one] * values[plan.far_node[one]]
    for source in range(len(plan.order), len(values)):
        values[source] = 0.0


@kernel
def balance(
    pipes: Pipes, plan: Elimination, demand_m3_s: Floats, inner_m: Floats, state: NewtonState
) -> bool:
    """Bring `state` to the steady state for these bores; False if it does not settle."""
    head_m, flow, rise_m = state.head_m, state.flow_m3_s, np.empty(len(demand_m3_s))
    for _ in range(MOST_TRIALS):
        loss_m, gradient = losses(pipes, inner_m, flow)
        for node in range(len(rise_m)):
            rise_m[node] = -demand_m3_s[node]
        settled = True
        for pipe in range(len(flow)):
            start, end = pipes.start[pipe], pipes.end[pipe]
            error_m = head_m[start] - head_m[end] - loss_m[pipe]
            settled &= abs(error_m) < TOLERANCE_M + 1e-9 * abs(head_m[start])
            state.conductance[pipe] = 1 / gradient[pipe]
            flow[pipe] += error_m / gradient[pipe]
            rise_m[start] -= flow[pipe]
            rise_m[end] += flow[pipe]
        _eliminate(pipes, plan, state)
        respond(plan, state, rise_m)
        for node in range(len(rise_m)):
            head_m[node] += rise_m[node]
        for pipe in range(len(flow)):
            push_m = rise_m[pipes.start[pipe]] - rise_m[pipes.end[pipe]]
            flow[pipe] += state.conductance[pipe] * push_m
        if settled:
            return True
    return False
