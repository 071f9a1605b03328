"""Make the state of a field, and read the water in its root zone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mirab.optimizers.crop.models.dtypes import NO_STRESS_SHARE
from mirab.optimizers.crop.models.growth import held_mm, stores
from mirab.optimizers.crop.models.tables import total_evaporable_mm
from mirab.optimizers.crop.records import Planting, RootZone, State, Store


def initial_state(planting: Planting) -> State:
    """Return the state of a field at planting, with a dry surface.

    On a soil of one layer, `fao56` follows FAO-56: the soil below the roots is at field capacity.

    Args:
        planting: The crop, its soil and the model. Each layer gives its own initial water.

    Returns:
        The state at the start of day 0, with the water of each store in mm.

    >>> from mirab.optimizers.crop import *
    >>> maize = Crop((20, 35, 40, 30), (0.15, 1.15, 0.5), (0.3, 1.2), (0.05, 0.3, 0.7, 0.15))
    >>> field = Planting(maize, Soil((Layer(120, 0.28, 0.12, initial=0.2),)))
    >>> [round(mm) for mm in initial_state(field).water_mm]
    [60, 180]
    """
    soil, slices = planting.soil, stores(planting, 0)
    contents = [x.field_capacity if x.initial is None else x.initial for x in soil.layers]
    cuts_cm = np.array([0, *(store.bottom_cm for store in slices)])
    water_mm = np.diff(held_mm(soil, contents, cuts_cm)).tolist()
    if planting.model == "fao56" and len(soil.layers) == 1:
        water_mm[1] = slices[1].field_capacity_mm
    return State(0, tuple(water_mm), surface_depletion_mm=total_evaporable_mm(planting))


def with_depletion(planting: Planting, state: State, depletion_mm: float) -> State:
    """Return a state whose root zone has a given depletion, such as a measured one.

    Args:
        planting: The crop, its soil and the model.
        state: The state to start from. It is not changed.
        depletion_mm: The depletion of the root zone, in mm. More than TAW counts as TAW.

    Returns:
        A copy of the state in which every store with roots has lost the same share of its TAW.

    >>> from mirab.optimizers.crop import *
    >>> maize = Crop((20, 35, 40, 30), (0.15, 1.15, 0.5), (0.3, 1.2), (0.05, 0.3, 0.7, 0.15))
    >>> field = Planting(maize, Soil((Layer(120, field_capacity=0.28, wilting_point=0.12),)))
    >>> drier = with_depletion(field, initial_state(field), depletion_mm=20)
    >>> round(root_zone(field, drier).depletion_mm)
    20
    """
    dryness = min(depletion_mm / root_zone(planting, state).capacity_mm, 1.0)
    water_mm = (
        store.field_capacity_mm - dryness * store.capacity_mm if store.rooted else before_mm
        for store, before_mm in zip(stores(planting, state.day), state.water_mm, strict=True)
    )
    return replace(state, water_mm=tuple(water_mm))


def root_zone(planting: Planting, state: State) -> RootZone:
    """Return the water in the soil that the roots reach.

    Args:
        planting: The crop, its soil and the model.
        state: The state of the field on some day.

    Returns:
        The depth of the roots in cm; the depletion, RAW and TAW in mm; and the content in m³/m³.

    >>> from mirab.optimizers.crop import *
    >>> maize = Crop((20, 35, 40, 30), (0.15, 1.15, 0.5), (0.3, 1.2), (0.05, 0.3, 0.7, 0.15))
    >>> field = Planting(maize, Soil((Layer(120, 0.28, 0.12, initial=0.2),)))
    >>> zone = root_zone(field, initial_state(field))
    >>> round(zone.depletion_mm), round(zone.stress_mm), round(zone.capacity_mm)
    (24, 24, 48)
    """
    return root_zone_in(planting, stores(planting, state.day), state)


def root_zone_in(planting: Planting, slices: Sequence[Store], state: State) -> RootZone:
    """Return the root zone of a state whose stores are already known."""
    depth_cm = taw_mm = full_mm = water_mm = 0.0
    for store, store_mm in zip(slices, state.water_mm, strict=True):
        depth_cm += store.rooted * (store.bottom_cm - store.top_cm)
        taw_mm += store.rooted * store.capacity_mm
        full_mm += store.rooted * store.field_capacity_mm
        water_mm += store.rooted * store_mm
    layered = planting.model == "layered"
    fraction = 1 - float(NO_STRESS_SHARE) if layered else planting.crop.depletion_fraction
    raw_mm = fraction * taw_mm
    return RootZone(depth_cm, full_mm - water_mm, raw_mm, taw_mm, water_mm / depth_cm / 10)
