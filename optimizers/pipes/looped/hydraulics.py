"""The steady state of a network."""

from dataclasses import dataclass

import numpy as np

from mirab.optimizers.pipes.looped import newton
from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.records import Floats, NoDesignError


@dataclass(frozen=True)
class SteadyState:
    """The head at every node and the flow in every open pipe, by their ids."""

    head_m: dict[str, float]
    flow_m3_s: dict[str, float]
    """Positive from the pipe's start to its end."""


def steady_state(network: Network) -> SteadyState:
    """Solve a network with its own diameters."""
    solver = Hydraulics(network)
    solver.solve(np.array([pipe.inner_mm / 1000 for pipe in network.open_pipes]))
    return SteadyState(
        dict(zip(solver.nodes, solver.state.head_m.tolist(), strict=True)),
        dict(zip((pipe.id for pipe in network.open_pipes), solver.flow_m3_s.tolist(), strict=True)),
    )


class Hydraulics:
    """Solves one network many times, with different diameters.

    Its arrays are in the order of the network's junctions and open pipes.
    """

    def __init__(self, network: Network) -> None:
        reached = network.steps_from_a_source()
        if cut_off := [junction.id for junction in network.junctions if junction.id not in reached]:
            raise NoDesignError(f"no open pipe leads from a source to {cut_off[0]}. Connect it")
        self.junctions = len(network.junctions)
        self.nodes = [node.id for node in network.junctions] + [node.id for node in network.sources]
        index = {node: number for number, node in enumerate(self.nodes)}
        pipes = network.open_pipes
        self.ends = [(index[pipe.start], index[pipe.end]) for pipe in pipes]
        start, end = np.array(self.ends, np.int64).T.copy()
        properties = [(pipe.length_m, pipe.roughness, pipe.minor_loss) for pipe in pipes]
        length_m, roughness, minor_loss = np.array(properties, float).T.copy()
        viscosity = float(network.viscosity_m2_s * (network.friction == "darcy-weisbach"))
        self.pipes = newton.Pipes(start, end, length_m, roughness, minor_loss, viscosity)
        self.demand_m3_s = np.zeros(len(self.nodes))
        self.demand_m3_s[: self.junctions] = [node.demand_m3_s for node in network.junctions]
        self._plan = newton.plan_elimination(self.junctions, self.ends)
        sizes = len(self.nodes), len(pipes), len(pipes), len(self.nodes), len(self._plan.far_node)
        self.state = newton.NewtonState(*map(np.zeros, sizes))
        self.state.head_m[self.junctions :] = [source.head_m for source in network.sources]
        self._solved = False

    @property
    def flow_m3_s(self) -> Floats:
        return self.state.flow_m3_s

    def solve(self, inner_m: Floats) -> Floats:
        """Return the heads of the junctions. The array is valid until the next call."""
        problem = self.pipes, self._plan, self.demand_m3_s, inner_m, self.state
        if not (self._solved and newton.solve(*problem)):
            self.state.head_m[: self.junctions] = 0
            self.state.flow_m3_s[:] = inner_m**2
            self._solved = newton.solve(*problem)
        if not self._solved:
            raise NoDesignError(
                "the network's flows do not settle. Check its pipes' sizes and units"
            )
        return self.state.head_m[: self.junctions]

    def loss_m(self, inner_m: Floats, flow_m3_s: Floats) -> Floats:
        return newton.losses(self.pipes, inner_m, flow_m3_s)[0]

    def sensitivity(self, weights: Floats) -> Floats:
        """Return for each pipe what the weighted heads gain if the pipe loses one metre less."""
        rise_m = np.zeros(len(self.nodes))
        rise_m[: self.junctions] = weights
        newton.solve_linear(self._plan, self.state, rise_m)
        return self.state.conductance * (rise_m[self.pipes.end] - rise_m[self.pipes.start])
