"""A season's water balance, day by day, from any state."""

from collections.abc import Mapping, Sequence

import numpy as np

from mirab.optimizers.crop.models.growth import stores_by_day
from mirab.optimizers.crop.models.layouts import CARRIED, LANES, SOIL, Records, Singles
from mirab.optimizers.crop.models.states import initial_state, zone_of
from mirab.optimizers.crop.models.tables import soils_in, tabulate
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
    """From `start` or planting, up to the day `until`, the harvest or the end of the weather."""
    from mirab.optimizers.crop.models.step import follow, relative_yield

    start = start or initial_state(planting)
    end = min(planting.crop.season_days, len(weather.reference_mm))
    span = range(start.day, max(start.day, end if until is None else min(until, end)))
    tables = tabulate(planting, [weather], span)
    gross_mm = np.array([(irrigation_mm or {}).get(day, 0) for day in span], float)
    net_mm = (gross_mm * planting.efficiency).astype(np.float32)

    soils, diary = soils_in(planting, start), np.zeros(len(span), SOIL)
    lane = soils[:1].view(np.float32)[::LANES]
    potential_mm = np.zeros((1 + len(span), 4), np.float32)
    potential_mm[0] = start.potential_mm
    rows = diary.view(np.float32).reshape(len(span), len(lane))
    follow(soils[0], lane, tables, start.day, net_mm, rows, potential_mm[1:])
    potential_mm = potential_mm.cumsum(axis=0)

    states = _states(planting, start, diary, potential_mm[1:])
    days = slice(span.start, span.stop)
    flows = _flows(planting, weather.rain_mm[days], gross_mm, tables.skies[0, days], diary)
    _check_closure([start, *states], flows)
    last = states[-1] if states else start
    harvest = relative_yield(soils[0], 0, tables.field[0], potential_mm[-1])
    return Season(_days(planting, states, flows, diary), last, 0.0 if last.wilted else harvest)


def _states(planting: Planting, start: State, diary: Records, potential_mm: Singles) -> list[State]:
    by_day = zip(
        stores_by_day(planting)[start.day :],
        diary["depletion_mm"].tolist(),
        diary["actual_mm"].tolist(),
        potential_mm.tolist(),
        diary[["wilted", *CARRIED]].tolist(),
        strict=False,
    )
    return [
        State(
            day,
            tuple(x.field_capacity_mm - mm for x, mm in zip(stores, depletion, strict=False)),
            tuple(actual),
            tuple(potential),
            start.wilted or wilted > 0,
            *carried,
        )
        for day, (stores, depletion, actual, potential, (wilted, *carried)) in enumerate(
            by_day, start.day + 1
        )
    ]


def _flows(
    planting: Planting, rain_mm: Floats, gross_mm: Floats, skies: Records, diary: Records
) -> Floats:
    """A row for each day, in the order of `Day`: three ways in, five ways out, and the demand."""
    return np.column_stack(
        [
            rain_mm,
            gross_mm,
            np.full(len(diary), planting.soil.groundwater_rise_mm_day),
            rain_mm.astype(np.float32) - skies["rain_mm"],
            gross_mm * (1 - planting.efficiency),
            diary["evaporation_mm"],
            diary["transpiration_mm"],
            diary["drainage_mm"],
            diary["evaporation_mm"] + diary["leaf"] * skies["transpiration_mm"],
        ]
    )


def _days(
    planting: Planting, states: Sequence[State], flows: Floats, diary: Records
) -> tuple[Day, ...]:
    stores = stores_by_day(planting)
    uptakes_mm = diary["reachable_mm"][:, : len(stores[0])] * diary["drawn"][:, None]
    days = []
    for state, flow, uptake_mm in zip(states, flows.tolist(), uptakes_mm.tolist(), strict=True):
        day = state.day - 1
        flow += tuple(uptake_mm), zone_of(planting, stores[day], state), state
        days.append(Day(day, *flow))
    return tuple(days)


def _check_closure(states: Sequence[State], flows: Floats) -> None:
    in_mm, out_mm = flows[:, :3].sum(axis=1), flows[:, 3:8].sum(axis=1)
    error_mm = abs(in_mm - out_mm - np.diff([sum(state.water_mm) for state in states]))
    # Single precision keeps seven digits, which a flood of metres would use up.
    closed = error_mm <= _CLOSURE_MM + 1e-6 * in_mm
    if not closed.all():
        row = int(closed.argmin())
        raise ArithmeticError(f"the balance of day {states[row].day} is {error_mm[row]:.3f} mm out")
