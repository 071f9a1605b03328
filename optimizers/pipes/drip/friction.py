"""Head lost in plastic pipe, by the formula of the Chinese standard GB/T 50485."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mirab.optimizers.pipes.records import Floats

FITTINGS = 1.05
"""A factor for the losses in fittings."""
VISCOSITY_M2_S = 1.0e-6
NARROW_MM = 8
LAMINAR_REYNOLDS = 2320


def rigid_loss(flow_l_h: ArrayLike, inner_mm: ArrayLike) -> Floats:
    """Return the head lost in one metre of main or submain, in metres."""
    return _loss(0.464, 1.77, flow_l_h, inner_mm)


def polythene_loss(flow_l_h: ArrayLike, inner_mm: ArrayLike) -> Floats:
    """Return the head lost in one metre of manifold or lateral, in metres."""
    flow, inner = np.asarray(flow_l_h), np.asarray(inner_mm)
    wide = _loss(0.505, 1.75, flow, inner)
    if inner.min() > NARROW_MM:
        return wide
    reynolds = 4 * (flow / 3.6e6) / (math.pi * inner / 1000 * VISCOSITY_M2_S)
    narrow = np.where(
        reynolds > LAMINAR_REYNOLDS, _loss(0.595, 1.69, flow, inner), _loss(1.75, 1, flow, inner)
    )
    return np.where(inner > NARROW_MM, wide, narrow)


def fall(slope: float) -> float:
    """Return the head gained in one metre of pipe that is laid down a slope, in metres."""
    return slope / math.hypot(1, slope)


def _loss(factor: float, power: float, flow_l_h: ArrayLike, inner_mm: ArrayLike) -> Floats:
    flow, inner = np.asarray(flow_l_h, float), np.asarray(inner_mm, float)
    return np.asarray(FITTINGS * factor * flow**power / inner ** (power + 3))
