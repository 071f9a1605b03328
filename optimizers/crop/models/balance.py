"""Simulate a season's water balance day by day, from any state."""

from collections.abc import Mapping, Sequence

import numpy as np

from mirab.optimizers.crop.models.dtypes import BATCH_SIZE, SOIL, STATE_NUMBERS, Records, Singles
from mirab.optimizers.crop.models.growth import stores_by_day
from mirab.optimizers.crop.models.states import initial_state, root_zone_in
from mirab.optimizers.crop.models.tables import soil_batch, tabulate
from mirab.optimizers.crop.records import Day, Floats, Planting, Season, State, Weather

_CLOSURE_MM = 0.01


def simulate(
    planting: Planting,
    weather: Weather,
    irrigation_mm: Mapping[int, float] | None = None,
    *,
    start: State | None = None,
    until: int | None = None,
) -> Season:
    """Simulate the daily water balance of a field, and the yield that follows from it.

    Args:
        planting: The crop, its soil and the model.
        weather: Reference ET and rain in mm, for each day from planting.
        irrigation_mm: Gross depths in mm, by day from planting. None means no irrigation.
        start: The state to start from. None means the state at planting.
        until: The day before which to stop. The simulation also stops at the harvest, and at
            the end of the weather.

    Returns:
        The flows of each day in mm, the last state, and the relative yield from 0 to 1.

    >>> import numpy as np
    >>> from mirab.optimizers.crop import *
    >>> maize = Crop((20, 35, 40, 30), (0.15, 1.15, 0.5), (0.3, 1.2), (0.05, 0.3, 0.7, 0.15))
    >>> field = Planting(maize, Soil((Layer(120, field_capacity=0.28, wilting_point=0.12),)))
    >>> weather = Weather(reference_mm=np.full(125, 5.0), rain_mm=np.zeros(125))
    >>> season = simulate(field, weather, {day: 30 for day in range(0, 125, 4)})
    >>> round(season.days[60].transpiration_mm, 2), round(season.relative_yield, 2)
    (5.75, 1.0)
    """
    from mirab.optimizers.crop.models.step import relative_yield, simulate_days

    start = start or initial_state(planting)
    end = min(planting.crop.season_days, len(weather.reference_mm))
    span = range(start.day, max(start.day, end if until is None else min(until, end)))
    tables = tabulate(planting, [weather], span)
    gross_mm = np.array([(irrigation_mm or {}).get(day, 0) for day in span], float)
    net_mm = (gross_mm * planting.efficiency).astype(np.float32)

    soils, daily = soil_batch(planting, start), np.zeros(len(span), SOIL)
    first_soil = soils[:1].view(np.float32)[::BATCH_SIZE]
    potential_mm = np.zeros((1 + len(span), 4), np.float32)
    potential_mm[0] = start.potential_mm
    rows = daily.view(np.float32).reshape(len(span), len(first_soil))
    simulate_days(soils[0], first_soil, tables, start.day, net_mm, rows, potential_mm[1:])
    potential_mm = potential_mm.cumsum(axis=0)

    states = _states(planting, start, daily, potential_mm[1:])
    days = slice(span.start, span.stop)
    flows = _flows(planting, weather.rain_mm[days], gross_mm, tables.forcing[0, days], daily)
    _check_closure([start, *states], flows)
    last = states[-1] if states else start
    harvest = relative_yield(soils[0], 0, tables.field[0], potential_mm[-1])
    return Season(_days(planting, states, flows, daily), last, 0.0 if last.wilted else harvest)


def _states(planting: Planting, start: State, daily: Records, potential_mm: Singles) -> list[State]:
    by_day = zip(
        stores_by_day(planting)[start.day :],
        daily["depletion_mm"].tolist(),
        daily["actual_mm"].tolist(),
        potential_mm.tolist(),
        daily[["wilted", *STATE_NUMBERS]].tolist(),
        strict=False,
    )
    states: list[State] = []
    for stores, depletion, actual, potential, (wilted, *numbers) in by_day:
        day, wilted = start.day + 1 + len(states), start.wilted or wilted > 0
        water = tuple(x.field_capacity_mm - mm for x, mm in zip(stores, depletion, strict=False))
        named = dict(zip(STATE_NUMBERS, numbers, strict=True))
        states.append(State(day, water, tuple(actual), tuple(potential), wilted, **named))
    return states


def _flows(
    planting: Planting, rain_mm: Floats, gross_mm: Floats, forcing: Records, daily: Records
) -> Floats:
    """Return a row for each day, in the order of `Day`: 3 inflows, 5 outflows and the demand."""
    return np.column_stack(
        [
            rain_mm,
            gross_mm,
            np.full(len(daily), planting.soil.groundwater_rise_mm_day),
            rain_mm.astype(np.float32) - forcing["rain_mm"],
            gross_mm * (1 - planting.efficiency),
            daily["evaporation_mm"],
            daily["transpiration_mm"],
            daily["drainage_mm"],
            daily["evaporation_mm"] + daily["canopy"] * forcing["transpiration_mm"],
        ]
    )


def _days(
    planting: Planting, states: Sequence[State], flows: Floats, daily: Records
) -> tuple[Day, ...]:
    stores = stores_by_day(planting)
    uptakes_mm = daily["reachable_mm"][:, : len(stores[0])] * daily["drawn"][:, None]
    days = []
    for state, flow, uptake_mm in zip(states, flows.tolist(), uptakes_mm.tolist(), strict=True):
        day = state.day - 1
        flow += tuple(uptake_mm), root_zone_in(planting, stores[day], state), state
        days.append(Day(day, *flow))
    return tuple(days)


def _check_closure(states: Sequence[State], flows: Floats) -> None:
    """Raise an error if any day's inflows less outflows differ from its change in storage."""
    in_mm, out_mm = flows[:, :3].sum(axis=1), flows[:, 3:8].sum(axis=1)
    error_mm = abs(in_mm - out_mm - np.diff([sum(state.water_mm) for state in states]))
    # Single precision keeps seven digits, which a flood of metres would use up.
    closed = error_mm <= _CLOSURE_MM + 1e-6 * in_mm
    if not closed.all():
        row = int(closed.argmin())
        raise ArithmeticError(f"the balance of day {states[row].day} is {error_mm[row]:.3f} mm out")
