"""How fast a field can be watered, day after day."""

import math

from mirab.config.site.field import Field
from mirab.config.site.operation import Supply
from mirab.daemon.advice.situation import Situation


def pump_mm_day(now: Situation) -> float:
    """The gross depth a day that the field can count on, even if its neighbours want theirs."""
    field, supply = now.field, now.supply
    own_mm_h = _flow_m3_h(field, supply) * _open_share(field) / field.m3_per_mm
    if supply is None:
        return 24 * own_mm_h
    day = max(now.today, field.planted)
    sharing = [
        other
        for other in now.site.fields
        if other.supply == supply.id and other.planted <= day <= other.last_day
    ]
    return supply.hours_per_day * min(own_mm_h, _shared_mm_h(supply, sharing))


def _shared_mm_h(supply: Supply, fields: list[Field]) -> float:
    """The depth an hour that all can have. Valves are open or shut, so some flow goes unused."""
    flows_m3_h = [_flow_m3_h(field, supply) for field in fields]
    if supply.flow_m3_h is None or sum(flows_m3_h) <= supply.flow_m3_h:
        return math.inf
    hours_per_mm = sum(
        field.m3_per_mm / (flow_m3_h * math.floor(supply.flow_m3_h / flow_m3_h + 1e-9))
        for field, flow_m3_h in zip(fields, flows_m3_h, strict=True)
    )
    return 1 / hours_per_mm


def _flow_m3_h(field: Field, supply: Supply | None) -> float:
    return field.irrigation.flow_m3_h or (supply and supply.flow_m3_h) or math.inf


def _open_share(field: Field) -> float:
    """Of the time that a watering takes; the rest is soaking."""
    cycle_min = field.irrigation.cycle_min
    return cycle_min / (cycle_min + field.irrigation.soak_min) if cycle_min else 1
