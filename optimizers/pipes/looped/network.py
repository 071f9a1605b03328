"""A network of pipes under pressure, with fixed demands and fixed heads at its sources."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

KW_PER_M3_S_M = 9.81
"""The power of 1 m³/s of water at 1 m of head."""


@dataclass(frozen=True)
class Junction:
    """A node of a network, at which water may be drawn."""

    id: str
    ground_m: float
    """The elevation."""
    demand_m3_s: float = 0
    """The flow rate that is drawn here. A negative one is an inflow."""


@dataclass(frozen=True)
class Source:
    """A reservoir, or a tank at its present level."""

    id: str
    head_m: float
    """The elevation of the water's surface."""


@dataclass(frozen=True)
class Pipe:
    """A pipe between the nodes whose ids are `start` and `end`."""

    id: str
    start: str
    end: str
    length_m: float
    inner_mm: float
    roughness: float
    """Hazen-Williams' C, or Darcy-Weisbach's roughness in mm."""
    minor_loss: float = 0
    """The loss coefficient K of the fittings, in velocity heads."""
    closed: bool = False


@dataclass(frozen=True)
class Network:
    """Junctions and sources, and the pipes that join them. There may be loops."""

    junctions: tuple[Junction, ...]
    sources: tuple[Source, ...]
    pipes: tuple[Pipe, ...]
    friction: Literal["hazen-williams", "darcy-weisbach"] = "hazen-williams"
    """The formula for head loss."""
    viscosity_m2_s: float = 1.1e-5 * 0.3048**2
    """The kinematic viscosity, for Darcy-Weisbach. The default is EPANET's for water."""

    @property
    def open_pipes(self) -> tuple[Pipe, ...]:
        return tuple(pipe for pipe in self.pipes if not pipe.closed)

    def with_diameters(self, inner_mm: Mapping[str, float]) -> "Network":
        """Return a copy with new inner diameters, which are given by pipe id."""
        pipes = (replace(p, inner_mm=inner_mm.get(p.id, p.inner_mm)) for p in self.pipes)
        return replace(self, pipes=tuple(pipes))

    def with_closed(self, ids: set[str]) -> "Network":
        """Return a copy in which these pipes are closed too."""
        pipes = (replace(pipe, closed=True) if pipe.id in ids else pipe for pipe in self.pipes)
        return replace(self, pipes=tuple(pipes))

    def steps_from_a_source(self) -> dict[str, int]:
        """Return the fewest open pipes from a source to each node that water can reach."""
        links = ((pipe.start, pipe.end) for pipe in self.open_pipes)
        return steps_from((source.id for source in self.sources), links)


def steps_from(starts: Iterable[str], links: Iterable[tuple[str, str]]) -> dict[str, int]:
    """Return the fewest links from any of `starts` to each node that they reach."""
    neighbours = defaultdict(list)
    for one, other in links:
        neighbours[one].append(other)
        neighbours[other].append(one)
    steps = dict.fromkeys(starts, 0)
    reached = list(steps)
    for node in reached:
        for neighbour in neighbours[node]:
            if neighbour not in steps:
                steps[neighbour] = steps[node] + 1
                reached.append(neighbour)
    return steps
