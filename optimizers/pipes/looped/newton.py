"""Solve the equations of a network's steady state, by Todini and Pilati's gradient method.

The constants are EPANET's, which works in feet, so that the two agree to a millimetre.
"""

import heapq
import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mirab.optimizers.compiled import kernel, lean_kernel
from mirab.optimizers.pipes.records import Floats, Ints

FOOT_M = 0.3048
GRAVITY_M_S2 = 32.2 * FOOT_M
HAZEN_WILLIAMS = 4.727 * FOOT_M ** (4.871 - 3 * 1.852)
LEAST_GRADIENT = 1e-4
"""In m per m³/s. Without this floor, a pipe with no flow would have infinite conductance."""
TOLERANCE_M = 1e-5
MOST_ITERATIONS = 200


class Pipes(NamedTuple):
    """A network's open pipes, as arrays for the kernels."""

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
    """For each pipe, the flow that one more metre of loss would add."""
    pivot: Floats
    link: Floats


class Elimination(NamedTuple):
    """The order in which the solver eliminates nodes. It is computed once for a network.

    Eliminating a node joins each pair of its neighbours (the star-mesh transform). Taking the node
    with the fewest neighbours first keeps these new links few. Links are numbered by the node whose
    elimination removes them.
    """

    order: Ints
    first_link: Ints
    """The first link of each step of `order`, and one entry past the last step."""
    far_node: Ints
    """The other end of each link."""
    joined: Ints
    """Step by step, the link between the far nodes of each pair of that step's links."""
    link_of_pipe: Ints
    """The link of each pipe, or -1 for a pipe that touches a source."""


@lean_kernel
def _swamee_jain(reynolds: float, relative_roughness: float) -> tuple[float, float]:
    """Return the turbulent friction factor, and its derivative by ln(Reynolds' number)."""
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
    """Return the head that each pipe loses from start to end, and its derivative by the flow."""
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
        friction_m = per_metre * pipes.length_m[pipe]
        minor_m = pipes.minor_loss[pipe] * speed_head_m
        loss_m[pipe] = math.copysign(friction_m + minor_m, flow_m3_s[pipe])
        gradient[pipe] = max((power * friction_m + 2 * minor_m) / flow, LEAST_GRADIENT)
    return loss_m, gradient


@lean_kernel
def _eliminate(pipes: Pipes, plan: Elimination, state: NewtonState) -> None:
    """Factorise the conductances. Nothing is subtracted, so a very thin pipe costs no precision."""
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
def solve_linear(plan: Elimination, state: NewtonState, values: Floats) -> None:
    """Replace a small inflow at each node with the rise of head that it causes."""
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
def solve(
    pipes: Pipes, plan: Elimination, demand_m3_s: Floats, inner_m: Floats, state: NewtonState
) -> bool:
    """Bring `state` to the steady state for these diameters. Return whether it converged."""
    head_m, flow, rise_m = state.head_m, state.flow_m3_s, np.empty(len(demand_m3_s))
    for _ in range(MOST_ITERATIONS):
        loss_m, gradient = losses(pipes, inner_m, flow)
        for node in range(len(rise_m)):
            rise_m[node] = -demand_m3_s[node]
        converged = True
        for pipe in range(len(flow)):
            start, end = pipes.start[pipe], pipes.end[pipe]
            error_m = head_m[start] - head_m[end] - loss_m[pipe]
            converged &= abs(error_m) < TOLERANCE_M + 1e-9 * abs(head_m[start])
            state.conductance[pipe] = 1 / gradient[pipe]
            flow[pipe] += error_m / gradient[pipe]
            rise_m[start] -= flow[pipe]
            rise_m[end] += flow[pipe]
        _eliminate(pipes, plan, state)
        solve_linear(plan, state, rise_m)
        for node in range(len(rise_m)):
            head_m[node] += rise_m[node]
        for pipe in range(len(flow)):
            difference_m = rise_m[pipes.start[pipe]] - rise_m[pipes.end[pipe]]
            flow[pipe] += state.conductance[pipe] * difference_m
        if converged:
            return True
    return False


def plan_elimination(junctions: int, ends: list[tuple[int, int]]) -> Elimination:
    """Return the order of elimination. Nodes from `junctions` on are sources, which stay."""
    neighbours: list[set[int]] = [set() for _ in range(junctions)]
    for one, other in ends:
        if max(one, other) < junctions:
            neighbours[one].add(other)
            neighbours[other].add(one)
    stars = _stars(neighbours)
    links = [(node, far) for node, star in stars.items() for far in star]
    number = {frozenset(link): index for index, link in enumerate(links)}
    columns = (
        list(stars),
        np.cumsum([0, *map(len, stars.values())]),
        [far for _, far in links],
        [number[frozenset(pair)] for star in stars.values() for pair in combinations(star, 2)],
        [number.get(frozenset(pipe), -1) for pipe in ends],
    )
    return Elimination(*(np.array(column, np.int64) for column in columns))


def _stars(neighbours: list[set[int]]) -> dict[int, list[int]]:
    """Return the nodes in their order of elimination, each with the neighbours that it then has."""
    waiting = sorted((len(near), node) for node, near in enumerate(neighbours))
    stars: dict[int, list[int]] = {}
    while waiting:
        degree, node = heapq.heappop(waiting)
        if node in stars or degree != len(neighbours[node]):
            continue
        stars[node] = sorted(neighbours[node])
        for far in stars[node]:
            neighbours[far] |= neighbours[node]
            neighbours[far] -= {far, node}
            heapq.heappush(waiting, (len(neighbours[far]), far))
    return stars
