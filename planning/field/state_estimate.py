"""A field's season so far, worked out afresh from the facts and corrected by its probes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mirab.domain.alert import InputWarning
from mirab.domain.season import ProbeDay
from mirab.optimizers.crop import Day, State, initial_state, root_zone, simulate, with_depletion
from mirab.optimizers.crop.estimation.kalman import KalmanFilter, ProbeReading
from mirab.planning.field.context import FieldContext
from mirab.planning.field.probe_checks import Probe, contradictions, vet

_UNSETTLING_MM = 5
_SETTLING_DAYS = 3
_GUESSED_SHARE_OF_STRESS = 0.5


@dataclass(frozen=True)
class StateEstimate:
    days: tuple[Day, ...]
    states: tuple[State, ...]
    """At the start of each day, today included, as corrected."""
    is_known: bool
    """False while the soil's water is still only a guess."""
    seen_depletions_mm: Mapping[int, float]
    """At the start of a day, by the probes alone."""
    expected_m3_m3: Mapping[str, float]
    """What each probe should read now."""
    doubts: tuple[InputWarning, ...]

    @property
    def state(self) -> State:
        return self.states[-1]


def estimate_state(now: FieldContext) -> StateEstimate:
    unaided = _follow(now, ())
    probes = vet(now, unaided.states)
    return _follow(now, probes) if probes else unaided


def _follow(now: FieldContext, probes: Sequence[Probe]) -> StateEstimate:
    planting, guessed = now.planting, now.guessed_days
    blend = KalmanFilter(planting, {probe.id: probe.depth_cm for probe in probes})
    readings = _readings_by_day(now, probes)
    stated_mm = now.by_day({d: mm for d, mm in now.facts.depletions_mm.items() if d <= now.today})
    known_from = min((day for day in (*stated_mm, *readings) if day >= guessed), default=math.inf)
    days: list[Day] = []
    states = [initial_state(planting)]
    seen_mm = {}
    for stop in sorted({guessed, *stated_mm, *readings, now.day}):
        for day in _days_until(now, states[-1], stop):
            if probes:
                blend.age(states[-1], day)
            days.append(day)
            states.append(day.state)
        if guessed and stop == guessed:
            states[-1] = _well_kept(now, states[-1])
            blend.restart(states[-1], guessed=True)
        if guessed and stop <= known_from:
            states[-1] = states[-1].unharmed()
        if stop in stated_mm:
            states[-1] = with_depletion(planting, states[-1], stated_mm[stop])
            blend.restart(states[-1], guessed=False)
        if stop in readings:
            states[-1] = blend.correct(states[-1], readings[stop])
            seen_mm[stop] = blend.seen_depletion_mm(states[-1], readings[stop])
    has_gaps = now.facts.unseen_days or any(day.estimated for day in now.outlook.past)
    if guessed or readings or has_gaps:
        # Only a past that is known for sure may write the crop off.
        states[-1] = replace(states[-1], wilted=False)
    faults = [probe.fault for probe in probes if probe.fault]
    return StateEstimate(
        days=tuple(days),
        states=tuple(states),
        is_known=not guessed or known_from <= now.day,
        seen_depletions_mm=seen_mm,
        expected_m3_m3={probe.id: blend.expected(states[-1], probe.id) for probe in probes},
        doubts=(*faults, *contradictions(now.field.id, probes, blend.offsets)),
    )


def _days_until(now: FieldContext, start: State, stop: int) -> tuple[Day, ...]:
    if start.day == stop:
        return ()
    return simulate(now.planting, now.years[0], now.watered_mm, start=start, until=stop).days


def guessed_depletion_mm(depletion_mm: float, stress_mm: float) -> float:
    """Before the controller came, someone is taken to have kept the field watered."""
    return min(depletion_mm, _GUESSED_SHARE_OF_STRESS * stress_mm)


def _well_kept(now: FieldContext, state: State) -> State:
    zone = root_zone(now.planting, state)
    depletion_mm = guessed_depletion_mm(zone.depletion_mm, zone.stress_mm)
    return with_depletion(now.planting, state, depletion_mm)


def _readings_by_day(now: FieldContext, probes: Sequence[Probe]) -> dict[int, list[ProbeReading]]:
    """Each reading goes with the nearest midnight, and only a probe's latest for any one."""
    water_mm = now.years[0].rain_mm.tolist()
    for day, gross_mm in now.watered_mm.items():
        water_mm[day] += gross_mm
    water_mm[now.day :] = [now.rain_today_mm + now.facts.watered_mm.get(now.today, 0.0)]
    by_day: dict[int, dict[str, ProbeReading]] = {}
    for probe in probes:
        for seen in probe.believed:
            taken, start = now.day_of(seen.date), _nearest_start(now, seen)
            if start < now.guessed_days:
                continue
            if taken == now.day and water_mm[taken] > 0:
                # The last reading would count today's water twice. On a first day, when nothing
                # else is known of the soil, the driest stands for the one before the water.
                if 0 < taken == now.guessed_days:
                    driest = ProbeReading(probe.id, seen.least_m3_m3, settled=True)
                    by_day.setdefault(start, {})[probe.id] = driest
                continue
            lately_mm = sum(water_mm[max(start - _SETTLING_DAYS, 0) : taken + 1])
            reading = ProbeReading(probe.id, seen.water_m3_m3, settled=lately_mm < _UNSETTLING_MM)
            by_day.setdefault(start, {})[probe.id] = reading
    return {day: list(readings.values()) for day, readings in by_day.items()}


def _nearest_start(now: FieldContext, seen: ProbeDay) -> int:
    return min(now.day_of(seen.date) + (seen.hour >= 12), now.day)
