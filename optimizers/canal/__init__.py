"""Canal rotation: who gets the water when, and at what flow."""

from mirab.optimizers.canal.problem import (
    LEAST_FLOW_SHARE,
    Bed,
    Canal,
    Keeper,
    Outlet,
    Reach,
    ShareBy,
    Span,
    Supply,
)
from mirab.optimizers.canal.rotation import Move, Rotation, Turn

__all__ = [
    "LEAST_FLOW_SHARE",
    "Bed",
    "Canal",
    "Keeper",
    "Move",
    "Outlet",
    "Reach",
    "Rotation",
    "ShareBy",
    "Span",
    "Supply",
    "Turn",
]
