"""Which probe readings to believe, and what they say of the soil's settings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from mirab.domain.alert import InputWarning
from mirab.domain.dates import short_date
from mirab.domain.phrases import phrase
from mirab.domain.season import ProbeDay
from mirab.optimizers.crop import Layer, State
from mirab.optimizers.crop.estimation.kalman import SURFACE_CM, content_at, layer_at
from mirab.planning.field.context import FieldContext

# Water contents are in m³/m³.
_AIR_DRY_SHARE = 0.3
_MOST_ABOVE_CAPACITY = 0.3
_FLICKER = 0.0005
_STUCK_DAYS = 3
_STUCK_READINGS = 6
_CHANGE_ANY_PROBE_FEELS = 0.04
_SPIKE = 0.08
_USUAL_SHARE = 0.8
_WATERLOGGED = 0.01
_CONTRADICTING_OFFSET = 0.04
_DAYS_OF_EVIDENCE = 5
_BELOW_SOIL_CM = 15


@dataclass(frozen=True)
class Probe:
    id: str
    depth_cm: float
    layer: Layer
    believed: tuple[ProbeDay, ...]
    fault: InputWarning | None
    """Why its latest reading is set aside, if it is."""


def vet(now: FieldContext, states: Sequence[State]) -> list[Probe]:
    """The field's probes. `states` is the balance without them, by day, up to today."""
    series: dict[str, list[ProbeDay]] = {}
    for day in sorted(now.facts.probes, key=lambda day: day.date):
        if 0 <= now.day_of(day.date) <= now.day:
            series.setdefault(day.sensor, []).append(day)
    deepest_cm = now.planting.soil.layers[-1].bottom_cm + _BELOW_SOIL_CM
    return [_vet(now, states, days) for days in series.values() if days[-1].depth_cm <= deepest_cm]


def _vet(now: FieldContext, states: Sequence[State], days: Sequence[ProbeDay]) -> Probe:
    latest = days[-1]
    layer = layer_at(now.planting, latest.depth_cm)
    days = [day for day in days if day.depth_cm == latest.depth_cm]
    plausible = [day for day in days if _is_plausible(day.water_m3_m3, layer)]
    stuck = [run for run in _steady_runs(plausible) if _should_have_moved(now, states, run)]
    set_aside = {day for run in stuck for day in run} | set(_spikes(plausible))
    fault = None
    if latest not in plausible:
        fault = _implausible(latest)
    elif stuck and latest in stuck[-1]:
        fault = _stuck(stuck[-1][0])
    believed = _drained([day for day in plausible if day not in set_aside], layer)
    return Probe(latest.sensor, latest.depth_cm, layer, believed, fault)


def _is_plausible(water_m3_m3: float, layer: Layer) -> bool:
    driest = _AIR_DRY_SHARE * layer.wilting_point
    return driest < water_m3_m3 < layer.field_capacity + _MOST_ABOVE_CAPACITY


def _steady_runs(days: Sequence[ProbeDay]) -> Iterator[list[ProbeDay]]:
    runs: list[list[ProbeDay]] = []
    for day in days:
        if day.most_m3_m3 - day.least_m3_m3 > _FLICKER:
            runs.append([])
        elif runs and runs[-1] and abs(day.water_m3_m3 - runs[-1][0].water_m3_m3) <= _FLICKER:
            runs[-1].append(day)
        else:
            runs.append([day])
    long_runs = (run for run in runs if len(run) >= _STUCK_DAYS)
    return (run for run in long_runs if sum(day.count for day in run) >= _STUCK_READINGS)


def _should_have_moved(now: FieldContext, states: Sequence[State], run: Sequence[ProbeDay]) -> bool:
    """A steady probe in steady soil is healthy."""
    during = states[now.day_of(run[0].date) + 1 : now.day_of(run[-1].date) + 1]
    contents = [content_at(now.planting, state, run[0].depth_cm) for state in during]
    return max(contents) - min(contents) >= _CHANGE_ANY_PROBE_FEELS


def _spikes(days: Sequence[ProbeDay]) -> Iterator[ProbeDay]:
    """Readings far from those of the days on either side, which agree with each other."""
    for before, day, after in zip(days, days[1:], days[2:], strict=False):
        around = before.water_m3_m3, after.water_m3_m3
        agree = (after.date - before.date).days == 2 and max(around) - min(around) < _SPIKE / 4
        if agree and abs(day.water_m3_m3 - fmean(around)) > _SPIKE:
            yield day


def _drained(days: Sequence[ProbeDay], layer: Layer) -> tuple[ProbeDay, ...]:
    """A spell of waterlogging must not pass for a higher field capacity, so it is levelled off."""
    if not days:
        return ()
    ranked = sorted(day.water_m3_m3 for day in days)
    usual_wettest = ranked[int(_USUAL_SHARE * len(ranked))]
    wettest = max(usual_wettest, layer.field_capacity) + _WATERLOGGED
    return tuple(replace(day, water_m3_m3=min(day.water_m3_m3, wettest)) for day in days)


def _implausible(day: ProbeDay) -> InputWarning:
    message = phrase(
        "Probe {probe} reads {percent:.0f %}, which this soil cannot hold, so it is set aside."
        " Check that it is in the ground, and check its unit.",
        probe=day.sensor,
        percent=100 * day.water_m3_m3,
    )
    return InputWarning("probe_implausible", day.sensor, message)


def _stuck(first: ProbeDay) -> InputWarning:
    message = phrase(
        "Probe {probe} has read {percent:.0f %} since {date}, though the soil must have changed,"
        " so it is set aside. Check the probe, and that water reaches it.",
        probe=first.sensor,
        percent=100 * first.water_m3_m3,
        date=short_date(first.date),
    )
    return InputWarning("probe_stuck", first.sensor, message)


def contradictions(
    field_id: str, probes: Sequence[Probe], offsets: Mapping[str, float]
) -> Iterator[InputWarning]:
    """Better soil values, wherever a probe keeps reading well off the stated ones."""
    for probe in probes:
        offset = offsets[probe.id]
        is_telling = probe.depth_cm >= SURFACE_CM and len(probe.believed) >= _DAYS_OF_EVIDENCE
        if is_telling and not probe.fault and abs(offset) >= _CONTRADICTING_OFFSET:
            stated = probe.layer.field_capacity
            message = phrase(
                "Probe {probe} keeps contradicting the soil set for {field}. If the probe is right,"
                " at {depth:.0f cm} set field_capacity = {capacity:.2f} (now {stated:.2f}) and"
                " wilting_point = {wilting:.2f}. Plans allow for the difference meanwhile.",
                probe=probe.id,
                field=field_id,
                depth=probe.depth_cm,
                capacity=stated + offset,
                stated=stated,
                wilting=probe.layer.wilting_point * (stated + offset) / stated,
            )
            yield InputWarning("soil_settings", probe.id, message)
