"""Canal rotations: which outlet gets water when, and at what flow rate. Start from `solve`."""

from mirab.optimizers.canal.checker import InfeasibleRotationError, violations
from mirab.optimizers.canal.records import (
    LEAST_FLOW_SHARE,
    Bed,
    Canal,
    Keeper,
    Move,
    Outlet,
    Promise,
    Reach,
    Rotation,
    ShareBy,
    Solver,
    Span,
    Supply,
    Turn,
)

__all__ = [
    "LEAST_FLOW_SHARE",
    "Bed",
    "Canal",
    "InfeasibleRotationError",
    "Keeper",
    "Move",
    "Outlet",
    "Promise",
    "Reach",
    "Rotation",
    "ShareBy",
    "Solver",
    "Span",
    "Supply",
    "Turn",
    "solve",
    "violations",
]


def solve(
    canal: Canal, *, solver: Solver = "annealing", seed: int = 0, effort: float = 1.0
) -> Rotation:
    """Find a short rotation that loses little water.

    If the period is too short for all that is owed, the volumes are cut fairly.

    Args:
        canal: The reaches, the outlets and the volumes that they are owed.
        solver: "annealing" for simulated annealing, or "swarm" for the bi-level particle swarm.
        seed: The seed of the random numbers. Equal seeds give equal rotations.
        effort: A factor on the length of the search. The time taken is in proportion to it.

    Returns:
        The turns and gate moves, in minutes from the start and in m³/s, with the shortfalls and
        the seepage in m³. It has been checked with `violations`.

    >>> from mirab.optimizers.canal import *
    >>> outlets = (Outlet("east", 0.3, volume_m3=3600), Outlet("west", 0.3, volume_m3=5400))
    >>> rotation = solve(Canal(Reach("main", capacity_m3_s=0.5), outlets, period_min=1440))
    >>> rotation.duration_h, rotation.lower_bound_h
    (5.0, 5.0)
    >>> [(turn.outlet, turn.flow_m3_s) for turn in rotation.turns]
    [('east', 0.2), ('west', 0.3)]
    """
    from mirab.optimizers.canal.solver import find_rotation  # This loads numba.

    rotation = find_rotation(canal, solver, seed, effort)
    if faults := violations(canal, rotation):
        raise InfeasibleRotationError("; ".join(faults))
    return rotation
