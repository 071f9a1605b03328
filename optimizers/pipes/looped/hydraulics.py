"""The steady state of a network."""

from dataclasses import dataclass

import numpy as np

from mirab.optimizers.pipes.arrays import Floats
from mirab.optimizers.pipes.costs import NoDesignError
from mirab.optimizers.pipes.looped.elimination import plan_elimination
from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.looped.newton import NewtonState, Pipes, balance, losses, respond


@dataclass(frozen=True)
class SteadyState:
    head_m: dict[str, float]
    flow_m3_s: dict[str, float]
    """Of each open pipe, from its start to its end."""


def steady_state(network: Network) -> SteadyState:
    solver = Hydraulics(network)
    solver.solve(np.array([pipe.inner_mm / 1000 for pipe in network.open_pipes]))
    return SteadyState(
        dict(zip(solver.nodes, solver.state.head_m.tolist(), strict=True)),
        dict(zip((pipe.id for pipe in network.open_pipes), solver.flow_m3_s.tolist(), strict=True)),
    )


class Hydraulics:
    """Solves one network for bore after bore. Arrays go by its junctions and its open pipes."""

    def __init__(self, network: Network) -> None:
        reached = network.steps_from_a_source()
        if dry := [junction.id for junction in network.junctions if junction.id not in reached]:
            raise NoDesignError(f"no open pipe leads from a source to {dry[0]}. Connect it")
        self.junctions = len(network.junctions)
        self.nodes = [node.id for node in network.junctions] + [node.id for node in network.sources]
        place = {node: number for number, node in enumerate(self.nodes)}
        pipes = network.open_pipes
        self.ends = [(place[pipe.start], place[pipe.end]) for pipe in pipes]
        start, end = np.array(self.ends, np.int64).T.copy()
        length_m, roughness, minor_loss = np.array(
            [(pipe.length_m, pipe.roughness, pipe.minor_loss) for pipe in pipes], float
        ).T.copy()
        viscosity = float(network.viscosity_m2_s * (network.friction == "darcy-weisbach"))
        self.pipes = Pipes(start, end, length_m, roughness, minor_loss, viscosity)
        self.demand_m3_s = np.zeros(len(self.nodes))
        self.demand_m3_s[: self.junctions] = [node.demand_m3_s for node in network.junctions]
        self._plan = plan_elimination(self.junctions, self.ends)
        sizes = len(self.nodes), len(pipes), len(pipes), len(self.nodes), len(self._plan.far_node)
        self.state = NewtonState(*map(np.zeros, sizes))
        self.state.head_m[self.junctions :] = [source.head_m for source in network.sources]
        self._solved = False

    @property
    def flow_m3_s(self) -> Floats:
        return self.state.flow_m3_s

    def solve(self, inner_m: Floats) -> Floats:
        """The heads of the junctions, valid until the next call."""
        problem = self.pipes, self._plan, self.demand_m3_s, inner_m, self.state
        if not (self._solved and balance(*problem)):
            self.state.head_m[: self.junctions] = 0
            self.state.flow_m3_s[:] = inner_m**2
            self._solved = balance(*problem)
        if not self._solved:
            raise NoDesignError(
                "the network's flows do not settle. Check its pipes' sizes and units"
            )
        return self.state.head_m[: self.junctions]

    def loss_m(self, inner_m: Floats, flow_m3_s: Floats) -> Floats:
        return losses(self.pipes, inner_m, flow_m3_s)[0]

    def leverage(self, weights: Floats) -> Floats:
        """What the junctions' weighted heads gain, for each metre less that a pipe loses."""
        rise_m = np.zeros(len(self.nodes))
        rise_m[: self.junctions] = weights
        respond(self._plan, self.state, rise_m)
        return self.state.conductance * (rise_m[self.pipes.end] - rise_m[self.pipes.start])
