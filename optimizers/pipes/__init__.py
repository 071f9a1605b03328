"""Pipe design, with one function for each job. Each has an example in its docstring.

- `design_subunit`: a drip subunit's shape, manifold and inlet head.
- `design_mains`: the layout and sizes of the mains that feed subunits, and the pump's head.
- `design_zones`: pressure zones for a hilly network, with their pumps and valves.
- `size_pipes`: sizes for a looped network, trading cost against surplus power.
"""

from mirab.optimizers.pipes.drip.mains import Block, Mains
from mirab.optimizers.pipes.drip.mains_solver import MainsChoice, design_mains
from mirab.optimizers.pipes.drip.subunit import Emitter, Lateral, Manifold, Subunit
from mirab.optimizers.pipes.drip.subunit_solver import Plot, SubunitChoice, design_subunit
from mirab.optimizers.pipes.looped.network import Junction, Network, Pipe, Source
from mirab.optimizers.pipes.looped.sizing import Sizing, size_pipes
from mirab.optimizers.pipes.records import Costs, NoDesignError, PipeSize
from mirab.optimizers.pipes.zones.zoning import Zoning, design_zones

__all__ = [
    "Block",
    "Costs",
    "Emitter",
    "Junction",
    "Lateral",
    "Mains",
    "MainsChoice",
    "Manifold",
    "Network",
    "NoDesignError",
    "Pipe",
    "PipeSize",
    "Plot",
    "Sizing",
    "Source",
    "Subunit",
    "SubunitChoice",
    "Zoning",
    "design_mains",
    "design_subunit",
    "design_zones",
    "size_pipes",
]
