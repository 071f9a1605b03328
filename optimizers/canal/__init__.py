"""Canal rotation: who gets the water when, and at what flow. See `solve`."""

from mirab.optimizers.canal.checker import InfeasibleRotationError, violations
from mirab.optimizers.canal.problem import (
    LEAST_FLOW_SHARE,
    Bed,
    Canal,
    Keeper,
    Outlet,
    Promise,
    Reach,
    ShareBy,
    Solver,
    Span,
    Supply,
)
from mirab.optimizers.canal.rotation import Move, Rotation, Turn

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
    """A short rotation that loses little water, cut fairly if it does not fit the period.

    Equal seeds give equal rotations, and the time spent goes with `effort`.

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
