"""Choose a size for every pipe of a network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.records import Ints, NoDesignError, PipeOrder, PipeSize, bill

if TYPE_CHECKING:
    from mirab.optimizers.pipes.looped.sizer import Sizer

POPULATION = 80
GENERATIONS = 250
PIPE_GENERATIONS = 120_000
"""A limit on generations times pipes, so that a large network takes about as long as a medium one.
"""


@dataclass(frozen=True)
class Sizing:
    """A network with a size for each pipe, and the pressures that follow."""

    network: Network
    """The network with the chosen diameters. Closed pipes are neither sized nor paid for."""
    sizes: dict[str, PipeSize]
    """The size of each open pipe, by its id."""
    pressure_m: dict[str, float]
    """The pressure at each junction, by its id."""
    surplus_kw: float
    """The power in the head that the junctions' demands get above the least head."""

    @property
    def bill(self) -> list[PipeOrder]:
        """The bill of materials."""
        lengths_m = (pipe.length_m for pipe in self.network.open_pipes)
        return bill("pipe", self.sizes.values(), lengths_m)

    @property
    def cost(self) -> float:
        """The price of all the pipes."""
        return sum(order.cost for order in self.bill)


def size_pipes(
    network: Network,
    sizes: Sequence[PipeSize],
    min_head_m: float,
    *,
    seed: int = 0,
    population: int | None = None,
    generations: int | None = None,
) -> list[Sizing]:
    """Choose a size for every open pipe of a network, trading cost against surplus power.

    Args:
        network: The network. The diameters that its pipes have are not read.
        sizes: The price list, with inner diameters in mm and prices per metre.
        min_head_m: The least pressure that every junction must have, in m.
        seed: The seed of the random numbers. Equal seeds give equal results.
        population: The number of designs in a generation. None means 80.
        generations: The number of generations. None means 250, or fewer for a large network.
            With 0, only the cheapest design is returned.

    Returns:
        The Pareto front of cost against surplus power in kW, cheapest first.

    Raises:
        NoDesignError: If no sizes give every junction its pressure.

    >>> from mirab.optimizers.pipes import *
    >>> network = Network(
    ...     junctions=(Junction("orchard", 10, 0.02), Junction("meadow", 5, 0.01)),
    ...     sources=(Source("pond", head_m=45),),
    ...     pipes=(
    ...         Pipe("a", "pond", "orchard", length_m=800, inner_mm=0, roughness=140),
    ...         Pipe("b", "orchard", "meadow", length_m=300, inner_mm=0, roughness=140),
    ...     ),
    ... )
    >>> sizes = [PipeSize(100, 8), PipeSize(150, 15), PipeSize(200, 25)]
    >>> cheapest = size_pipes(network, sizes, min_head_m=15, generations=10)[0]
    >>> [size.inner_mm for size in cheapest.sizes.values()], cheapest.cost
    ([150, 100], 14400.0)
    """
    from mirab.optimizers.pipes.looped.search import cheapest_design, search_front
    from mirab.optimizers.pipes.looped.sizer import Sizer

    sizes, rng = sorted(sizes), np.random.default_rng(seed)
    ground_m = np.array([junction.ground_m for junction in network.junctions], float)
    sizer = Sizer(network, sizes, ground_m + min_head_m)
    if (cheapest := cheapest_design(sizer, rng)) is None:
        raise NoDesignError(_explain_failure(network, sizer, min_head_m))

    def sizing(design: Ints) -> Sizing:
        chosen = {pipe.id: sizes[at] for pipe, at in zip(network.open_pipes, design, strict=True)}
        surplus_kw = sizer.surplus_kw(sizer.spare_m(design))
        pressures_m = (sizer.hydraulics.state.head_m[: len(ground_m)] - ground_m).tolist()
        return Sizing(
            network.with_diameters({pipe: size.inner_mm for pipe, size in chosen.items()}),
            chosen,
            {node.id: m for node, m in zip(network.junctions, pressures_m, strict=True)},
            surplus_kw,
        )

    if generations is None:
        generations = min(GENERATIONS, PIPE_GENERATIONS // len(sizer.pipes))
    if generations == 0:
        return [sizing(cheapest)]
    front = search_front(sizer, cheapest, population or POPULATION, generations, rng)
    return [sizing(design) for design in front]


def _explain_failure(network: Network, sizer: "Sizer", min_head_m: float) -> str:
    """Return a message that says why no design is feasible, and what to change."""
    spare_m = sizer.spare_m(sizer.widest)
    node, short_m = network.junctions[spare_m.argmin()], math.ceil(-10 * spare_m.min()) / 10
    top_m = max(source.head_m for source in network.sources)
    cures = [f"Raise the sources by {short_m:g} m"]
    if short_m < min_head_m:
        cures.append(f"lower the least head to {min_head_m - short_m:.1f} m")
    if node.ground_m + min_head_m < top_m:
        cause = f"even with every pipe at {1000 * sizer.inner_m[-1]:g} mm, the widest listed"
        cures.append("list wider pipes")
    else:
        cause = f"since it stands at {node.ground_m:.1f} m and the highest source at {top_m:.1f} m"
    return (
        f"the least head of {min_head_m:g} m binds at junction {node.id}, which falls "
        f"{short_m:g} m short, {cause}. {', or '.join(cures)}"
    )
