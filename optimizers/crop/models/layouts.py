"""The records that the soil kernels work on.

They are numpy records and not tuples of arrays. A record's fields lie at fixed offsets, so the
compiler knows that they do not overlap, and turns a loop over the lanes into vector instructions.
"""

from dataclasses import fields
from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mirab.optimizers.crop.records import MOST_LAYERS, Model, State

Record: TypeAlias = Any
"""One element of an array of records, whose fields the type checker cannot see."""
Records: TypeAlias = Any
Singles = NDArray[np.float32]

LANES = 200
"""The most plans that are simulated side by side."""
ZERO, ONE, TINY = np.float32(0), np.float32(1), np.float32(1e-9)
"""Plain literals are doubles, and would halve the lanes in a vector."""
FREE_SHARE = np.float32(0.5)
"""Under `layered`, the crop transpires freely while this share of its water is left."""
WILTING_SHARE = np.float32(0.01)
"""The crop has wilted once less than this share of the root zone's water is left."""
LAYERED, FAO56, CANOPY = range(len(get_args(Model)))


def _singles(*names: str, shape: tuple[int, ...] = ()) -> list[Any]:
    return [(name, np.float32, shape) for name in names]


def _record(*groups: list[Any]) -> np.dtype[np.void]:
    return np.dtype((np.record, [field for group in groups for field in group]))


FIELD = _record(
    [("model", np.int32), ("stores", np.int32)],
    _singles("efficiency", "wetted_fraction", "rise_mm", "depletion_fraction"),
    _singles("evaporable_mm", "readily_evaporable_mm", "topsoil_mm", "seedling"),
    _singles("evaporation_weight"),  # In the yield: 1 or 0.
    _singles("jensen", shape=(4,)),
)
"""What holds all season."""

GROWTH = _record(
    [("stage", np.int32)],
    _singles("rooted", "capacity_mm", "bottom_cm", shape=(MOST_LAYERS,)),
    _singles("zone_mm", "newly_rooted", "grown", "growing", "filling"),
)
"""A day of the crop. A capacity is the water between field capacity and wilting point, and
`zone_mm` that within reach of the roots. For the last three, see `canopy`."""

SKY = _record(
    _singles("reference_mm", "transpiration_mm", "ceiling_mm", "cover", "rain_mm", "rain_wets")
)
"""A day of weather: what an unstressed crop transpires, the most that crop and soil can use, the
share of the ground in shade, and the rain that does not run off."""

_REMEMBERED = [field.name for field in fields(State)]
CARRIED = _REMEMBERED[_REMEMBERED.index("wilted") + 1 :]
"""The plain numbers that end a `State`. A lane holds them under the same names."""


def _soils(*lanes: int) -> np.dtype[np.void]:
    return _record(
        _singles("depletion_mm", "reachable_mm", shape=(MOST_LAYERS, *lanes)),
        _singles("actual_mm", shape=(4, *lanes)),
        _singles(*CARRIED, "wilted", "leaf", "available_mm", "drawn", shape=lanes),
        _singles("irrigation_mm", "evaporation_mm", "transpiration_mm", "drainage_mm", shape=lanes),
    )


SOILS = _soils(LANES)
"""A state in each lane, with the flows of the day last simulated. The roots took the share `drawn`
of each store's `reachable_mm`."""
SOIL = _soils()
"""One lane of it."""


def aligned(count: int, dtype: DTypeLike) -> Records:
    """Zeros that start on a cache line. A vector that straddles two takes twice as long."""
    size = count * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype)


class Tables(NamedTuple):
    field: Records
    """Of one element."""
    growth: Records
    """By day."""
    skies: Records
    """By weather year and day."""
