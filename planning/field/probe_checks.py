"""Reject faulty probe readings, and warn of faulty probes and of wrong soil settings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median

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
_NOISE = 0.0005
_STUCK_DAYS = 3
_STUCK_READINGS = 6
_DETECTABLE_CHANGE = 0.04
_SPIKE = 0.08
_USUAL_SHARE = 0.8
_WATERLOGGED = 0.01
_CONTRADICTING_OFFSET = 0.04
_DAYS_OF_EVIDENCE = 5
_BELOW_SOIL_CM = 15
_MEDIAN_OFFSET = 0.826
"""For normal noise, in standard deviations: 0.6745 times the square root of 1.5."""


@dataclass(frozen=True)
class Probe:
    """One probe, with the days of readings that passed the checks."""

    id: str
    depth_cm: float
    layer: Layer
    accepted: tuple[ProbeDay, ...]
    fault: InputWarning | None
    """Why its latest reading was rejected, if it was."""
    scatter: float
    """The standard deviation of its noise."""


def check_probes(context: FieldContext, states: Sequence[State]) -> list[Probe]:
    """Check the field's probes. `states` is the daily water balance without them, up to today."""
    series: dict[str, list[ProbeDay]] = {}
    for day in sorted(context.facts.probes, key=lambda day: day.date):
        if 0 <= context.day_of(day.date) <= context.day:
            series.setdefault(day.sensor, []).append(day)
    deepest_cm = context.planting.soil.layers[-1].bottom_cm + _BELOW_SOIL_CM
    in_soil = (days for days in series.values() if days[-1].depth_cm <= deepest_cm)
    return [_check_probe(context, states, days) for days in in_soil]


def _check_probe(context: FieldContext, states: Sequence[State], days: Sequence[ProbeDay]) -> Probe:
    latest = days[-1]
    layer = layer_at(context.planting, latest.depth_cm)
    days = [day for day in days if day.depth_cm == latest.depth_cm]
    least, most = _AIR_DRY_SHARE * layer.wilting_point, layer.field_capacity + _MOST_ABOVE_CAPACITY
    plausible = [day for day in days if least < day.water_m3_m3 < most]
    stuck = [days for days in _steady_periods(plausible) if _soil_changed(context, states, days)]
    rejected = {day for period in stuck for day in period} | set(_spikes(plausible))
    fault = None
    if latest not in plausible:
        fault = _implausible_warning(latest)
    elif stuck and latest in stuck[-1]:
        fault = _stuck_warning(stuck[-1][0])
    accepted = _cap_waterlogging([day for day in plausible if day not in rejected], layer)
    return Probe(latest.sensor, latest.depth_cm, layer, accepted, fault, _scatter(accepted))


def _scatter(days: Sequence[ProbeDay]) -> float:
    """Estimate the noise from how far each reading lies off the mean of the days on both sides.

    The median ignores the few days on which water arrives.
    """
    offsets = [
        abs(day.water_m3_m3 - (before.water_m3_m3 + after.water_m3_m3) / 2)
        for before, day, after in zip(days, days[1:], days[2:], strict=False)
        if (after.date - before.date).days == 2
    ]
    return median(offsets) / _MEDIAN_OFFSET if len(offsets) >= _DAYS_OF_EVIDENCE else 0.0


def _steady_periods(days: Sequence[ProbeDay]) -> Iterator[list[ProbeDay]]:
    """Return the periods of several days in which the reading did not change."""
    periods: list[list[ProbeDay]] = [[]]
    for day in days:
        if day.most_m3_m3 - day.least_m3_m3 > _NOISE:
            periods.append([])
        elif periods[-1] and abs(day.water_m3_m3 - periods[-1][0].water_m3_m3) <= _NOISE:
            periods[-1].append(day)
        else:
            periods.append([day])
    long = (period for period in periods if len(period) >= _STUCK_DAYS)
    return (period for period in long if sum(day.count for day in period) >= _STUCK_READINGS)


def _soil_changed(context: FieldContext, states: Sequence[State], days: list[ProbeDay]) -> bool:
    """Return whether the simulated soil changed. If not, a steady reading is no fault."""
    during = states[context.day_of(days[0].date) + 1 : context.day_of(days[-1].date) + 1]
    contents = [content_at(context.planting, state, days[0].depth_cm) for state in during]
    return max(contents) - min(contents) >= _DETECTABLE_CHANGE


def _spikes(days: Sequence[ProbeDay]) -> Iterator[ProbeDay]:
    """Yield the readings that are far from both neighbouring days, when those two agree."""
    for before, day, after in zip(days, days[1:], days[2:], strict=False):
        around = before.water_m3_m3, after.water_m3_m3
        agree = (after.date - before.date).days == 2 and max(around) - min(around) < _SPIKE / 4
        if agree and abs(day.water_m3_m3 - fmean(around)) > _SPIKE:
            yield day


def _cap_waterlogging(days: Sequence[ProbeDay], layer: Layer) -> tuple[ProbeDay, ...]:
    """Limit the wettest readings, so that waterlogging is not taken for a high field capacity."""
    if not days:
        return ()
    ranked = sorted(day.water_m3_m3 for day in days)
    usual_wettest = ranked[int(_USUAL_SHARE * len(ranked))]
    wettest = max(usual_wettest, layer.field_capacity) + _WATERLOGGED
    return tuple(replace(day, water_m3_m3=min(day.water_m3_m3, wettest)) for day in days)


def _implausible_warning(day: ProbeDay) -> InputWarning:
    message = phrase(
        "Probe {probe} reads {percent:.0f %}, which this soil cannot hold, so it is set aside."
        " Check that it is in the ground, and check its unit.",
        probe=day.sensor,
        percent=100 * day.water_m3_m3,
    )
    return InputWarning("probe_implausible", day.sensor, message)


def _stuck_warning(first: ProbeDay) -> InputWarning:
    message = phrase(
        "Probe {probe} has read {percent:.0f %} since {date}, though the soil must have changed,"
        " so it is set aside. Check the probe, and that water reaches it.",
        probe=first.sensor,
        percent=100 * first.water_m3_m3,
        date=short_date(first.date),
    )
    return InputWarning("probe_stuck", first.sensor, message)


def soil_warnings(
    field_id: str, probes: Sequence[Probe], offsets: Mapping[str, float]
) -> Iterator[InputWarning]:
    """Suggest better soil settings wherever a probe keeps reading far from the stated ones."""
    for probe in probes:
        offset = offsets[probe.id]
        has_evidence = probe.depth_cm >= SURFACE_CM and len(probe.accepted) >= _DAYS_OF_EVIDENCE
        if has_evidence and not probe.fault and abs(offset) >= _CONTRADICTING_OFFSET:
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
