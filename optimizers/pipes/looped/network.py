"""A network of pipes under pressure, with fixed demands and fixed heads at its sources."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

KW_PER_M3_S_M = 9.81
"""The power of a cubic metre of water a second, at a metre of head."""


@dataclass(frozen=True)
class Junction:
    id: str
    ground_m: float
    demand_m3_s: float = 0


@dataclass(frozen=True)
class Source:
    """A reservoir, or a tank at its present level."""

    id: str
    head_m: float


@dataclass(frozen=True)
class Pipe:
    id: str
    start: str
    end: str
    length_m: float
    inner_mm: float
    roughness: float
    """Hazen-Williams' C, or Darcy-Weisbach's millimetres."""
    minor_loss: float = 0
    closed: bool = False


@dataclass(frozen=True)
class Network:
    junctions: tuple[Junction, ...]
    sources: tuple[Source, ...]
    pipes: tuple[Pipe, ...]
    friction: Literal["hazen-williams", "darcy-weisbach"] = "hazen-williams"
    viscosity_m2_s: float = 1.1e-5 * 0.3048**2

    @property
    def open_pipes(self) -> tuple[Pipe, ...]:
        return tuple(pipe for pipe in self.pipes if not pipe.closed)

    def with_diameters(self, inner_mm: Mapping[str, float]) -> "Network":
        pipes = (
            replace(pipe, inner_mm=inner_mm.get(pipe.id, pipe.inner_mm)) for pipe in self.pipes
        )
        return replace(self, pipes=tuple(pipes))

    def with_closed(self, ids: set[str]) -> "Network":
        pipes = (replace(pipe, closed=True) if pipe.id in ids else pipe for pipe in self.pipes)
        return replace(self, pipes=tuple(pipes))

    def steps_from_a_source(self) -> dict[str, int]:
        """Through open pipes. A node that no water can reach is left out."""
        links = ((pipe.start, pipe.end) for pipe in self.open_pipes)
        return steps_from((source.id for source in self.sources), links)


def steps_from(starts: Iterable[str], links: Iterable[tuple[str, str]]) -> dict[str, int]:
    """The fewest links from any of `starts` to each node that they reach."""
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
