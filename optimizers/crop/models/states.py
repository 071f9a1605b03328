"""Making a soil's state, and reading its root zone."""

from collections.abc import Sequence
from dataclasses import replace

from mirab.optimizers.crop.models.growth import held_mm, stores
from mirab.optimizers.crop.models.layouts import FREE_SHARE
from mirab.optimizers.crop.models.tables import evaporable_mm
from mirab.optimizers.crop.records import Planting, RootZone, State, Store


def initial_state(planting: Planting) -> State:
    """At planting, with a dry surface.

    On a soil of one layer, `fao56` follows the book: what the roots grow into is at field capacity.
    """
    soil, slices = planting.soil, stores(planting, 0)
    contents = [x.field_capacity if x.initial is None else x.initial for x in soil.layers]
    water_mm = [held_mm(soil, contents, store.top_cm, store.bottom_cm) for store in slices]
    if planting.model == "fao56" and len(soil.layers) == 1:
        water_mm[1] = slices[1].field_capacity_mm
    return State(0, tuple(water_mm), surface_depletion_mm=evaporable_mm(planting))


def with_depletion(planting: Planting, state: State, depletion_mm: float) -> State:
    """The state with its root zone evenly this dry, but no drier than wilting point."""
    dryness = min(depletion_mm / root_zone(planting, state).capacity_mm, 1.0)
    water_mm = (
        store.field_capacity_mm - dryness * store.capacity_mm if store.rooted else before_mm
        for store, before_mm in zip(stores(planting, state.day), state.water_mm, strict=True)
    )
    return replace(state, water_mm=tuple(water_mm))


def root_zone(planting: Planting, state: State) -> RootZone:
    return zone_of(planting, stores(planting, state.day), state)


def zone_of(planting: Planting, slices: Sequence[Store], state: State) -> RootZone:
    depth_cm = capacity_mm = full_mm = water_mm = 0.0
    for store, held in zip(slices, state.water_mm, strict=True):
        depth_cm += store.rooted * (store.bottom_cm - store.top_cm)
        capacity_mm += store.rooted * store.capacity_mm
        full_mm += store.rooted * store.field_capacity_mm
        water_mm += store.rooted * held
    layered = planting.model == "layered"
    usable = 1 - float(FREE_SHARE) if layered else planting.crop.depletion_fraction
    stress_mm = usable * capacity_mm
    return RootZone(depth_cm, full_mm - water_mm, stress_mm, capacity_mm, water_mm / depth_cm / 10)
