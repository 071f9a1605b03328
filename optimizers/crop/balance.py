"""A season's water balance, day by day, from any state."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mirab.optimizers.crop.growth import held_mm, stores
from mirab.optimizers.crop.layouts import CARRIED, Record
from mirab.optimizers.crop.records import Day, Planting, RootZone, Season, State, Weather
from mirab.optimizers.crop.tables import evaporable_mm, soils_in, tabulate

_CLOSURE_MM = 0.01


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


def root_zone(planting: Planting, state: State) -> RootZone:
    slices = stores(planting, state.day)
    depth_cm = sum(store.rooted * (store.bottom_cm - store.top_cm) for store in slices)
    capacity_mm = sum(store.rooted * store.capacity_mm for store in slices)
    full_mm = sum(store.rooted * store.field_capacity_mm for store in slices)
    water_mm = sum(store.rooted * mm for store, mm in zip(slices, state.water_mm, strict=True))
    usable = 0.5 if planting.model == "layered" else planting.crop.depletion_fraction
    return RootZone(
        depth_cm, full_mm - water_mm, usable * capacity_mm, capacity_mm, water_mm / depth_cm / 10
    )


def with_depletion(planting: Planting, state: State, depletion_mm: float) -> State:
    """The state with its root zone evenly this dry, but no drier than wilting point."""
    dryness = min(depletion_mm / root_zone(planting, state).capacity_mm, 1.0)
    water_mm = (
        store.field_capacity_mm - dryness * store.capacity_mm if store.rooted else before_mm
        for store, before_mm in zip(stores(planting, state.day), state.water_mm, strict=True)
    )
    return replace(state, water_mm=tuple(water_mm))


def simulate(
    planting: Planting,
    weather: Weather,
    irrigation_mm: Mapping[int, float] | None = None,
    *,
    start: State | None = None,
    until: int | None = None,
) -> Season:
    """From `start` or planting, up to the day `until`, the harvest or the end of the weather."""
    from mirab.optimizers.crop.models import relative_yield, step

    state = start or initial_state(planting)
    end = min(planting.crop.season_days, len(weather.reference_mm))
    span = range(state.day, max(state.day, end if until is None else min(until, end)))
    (field,), growth, (skies,) = tabulate(planting, [weather], span)
    soils = soils_in(planting, state)[1]
    potential_mm = np.array(state.potential_mm, np.float32)
    days = []
    for day in span:
        gross_mm = float((irrigation_mm or {}).get(day, 0.0))
        soils.irrigation_mm[:] = gross_mm * planting.efficiency
        potential_mm[growth[day].stage] += step(soils, 1, field, growth[day], skies[day])
        before, state = state, _next_state(planting, state, soils, potential_mm.tolist())
        days.append(_day(planting, soils, skies[day], float(weather.rain_mm[day]), gross_mm, state))
        _check_closure(before, days[-1])
    harvest = 0.0 if state.wilted else relative_yield(soils, 0, field, potential_mm)
    return Season(tuple(days), state, harvest)


def _next_state(planting: Planting, state: State, soils: Record, potential: list[float]) -> State:
    depletions_mm = zip(
        stores(planting, state.day + 1), soils["depletion_mm"][:, 0].tolist(), strict=False
    )
    return State(
        day=state.day + 1,
        water_mm=tuple(store.field_capacity_mm - mm for store, mm in depletions_mm),
        **{name: float(soils[name][0]) for name in CARRIED},
        actual_mm=tuple(soils["actual_mm"][:, 0].tolist()),
        potential_mm=(potential[0], potential[1], potential[2], potential[3]),
        wilted=state.wilted or bool(soils["wilted"][0]),
    )


def _day(
    planting: Planting, soils: Record, sky: Record, rain_mm: float, gross_mm: float, state: State
) -> Day:
    evaporation_mm = float(soils["evaporation_mm"][0])
    uptake_mm = soils["reachable_mm"][: len(state.water_mm), 0] * soils["drawn"][0]
    return Day(
        day=state.day - 1,
        rain_mm=rain_mm,
        irrigation_mm=gross_mm,
        rise_mm=planting.soil.groundwater_rise_mm_day,
        runoff_mm=float(np.float32(rain_mm) - sky["rain_mm"]),
        irrigation_loss_mm=gross_mm * (1 - planting.efficiency),
        evaporation_mm=evaporation_mm,
        transpiration_mm=float(soils["transpiration_mm"][0]),
        drainage_mm=float(soils["drainage_mm"][0]),
        demand_mm=float(sky["transpiration_mm"]) * float(soils["leaf"][0]) + evaporation_mm,
        uptake_mm=tuple(uptake_mm.tolist()),
        root_zone=root_zone(planting, state),
        state=state,
    )


def _check_closure(before: State, day: Day) -> None:
    gained_mm = day.rain_mm + day.irrigation_mm + day.rise_mm
    used_mm = day.evaporation_mm + day.transpiration_mm
    lost_mm = day.runoff_mm + day.irrigation_loss_mm + day.drainage_mm
    error_mm = sum(before.water_mm) + gained_mm - used_mm - lost_mm - day.storage_mm
    # Single precision keeps seven digits, which a flood of metres would use up.
    if not abs(error_mm) <= _CLOSURE_MM + 1e-6 * gained_mm:
        raise ArithmeticError(f"the water balance of day {day.day} is out by {error_mm:.3f} mm")
