"""What the rest of a field's season must keep to."""

import math
from datetime import date, timedelta

from mirab.config.site.field import FieldConfig
from mirab.config.site.operation import SupplyConfig
from mirab.optimizers.crop import Limits
from mirab.optimizers.crop.records import ByStage
from mirab.planning.field.context import FieldContext


def limits_of(now: FieldContext, quota_mm: float | None) -> Limits:
    """`quota_mm` is for the whole season; the limits hold what is left."""
    irrigation, facts = now.field.irrigation, now.facts
    least_mm, most_mm = _ends(irrigation.depth_mm)
    least_cm, most_cm = _ends(irrigation.wetted_depth_cm or ((0, math.inf),) * 4)
    pump = pump_mm_day(now)
    events = irrigation.max_events
    return Limits(
        quota_mm=None if quota_mm is None else max(quota_mm - now.used_mm, 0.0),
        least_mm=least_mm,
        most_mm=most_mm,
        least_wetted_cm=least_cm,
        most_wetted_cm=most_cm,
        max_events=None if events is None else max(events - len(facts.waterings), 0),
        min_interval_days=irrigation.min_interval_days,
        last_irrigation_day=now.day_of(max(facts.waterings)) if facts.waterings else None,
        pump_mm_day=pump,
        daily_mm=now.site.limits.daily_mm,
        caps_mm=now.by_day(facts.turns_mm),
        pinned_mm=_pinned_mm(now, pump),
    )


def _ends(ranges: tuple[tuple[float, float], ...]) -> tuple[ByStage, ByStage]:
    least, most = zip(*ranges, strict=True)
    return least, most


def _pinned_mm(now: FieldContext, pump_mm_day: float) -> dict[int, float]:
    """The farmer's settled days, those taken up by the watering under way, and rainy ones."""
    pinned_mm = {day: mm for day, mm in now.facts.pinned_mm.items() if day >= now.today}
    if now.given_today_mm >= pinned_mm.get(now.today, math.inf) / 2:
        pinned_mm[now.today] = 0
    if _has_had_todays_watering(now):
        busy_days = min(max(math.ceil(now.facts.owed_mm / pump_mm_day), 1), now.field.season_days)
        pinned_mm = {now.today + timedelta(n): 0.0 for n in range(busy_days)} | pinned_mm
    return now.by_day(dict.fromkeys(_rainy_days(now), 0.0) | pinned_mm)


def _rainy_days(now: FieldContext) -> list[date]:
    """A canal turn is not given up for rain, since it does not come again."""
    rain_mm = {day.date: day.rain_mm for day in now.outlook.forecast if day.source == "forecast"}
    rain_mm[now.today] = max(now.rain_today_mm, now.weather.rain_forecast_mm(now.today))
    enough_mm, turns_mm = now.field.irrigation.skip_rain_mm, now.facts.turns_mm
    return [day for day, mm in rain_mm.items() if mm >= enough_mm and not turns_mm.get(day)]


def _has_had_todays_watering(now: FieldContext) -> bool:
    """Neither a short test of the valve nor the tail of last night's watering counts."""
    facts = now.facts
    if facts.owed_mm > 0 or now.today in facts.waterings:
        return True
    is_a_watering = now.given_today_mm > now.field.least_mm(now.today) / 2
    return is_a_watering and not facts.watered_mm.get(now.today - timedelta(1))


def pump_mm_day(now: FieldContext) -> float:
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


def _shared_mm_h(supply: SupplyConfig, fields: list[FieldConfig]) -> float:
    """The depth an hour that all can have. Valves are open or shut, so some flow goes unused."""
    flows_m3_h = [_flow_m3_h(field, supply) for field in fields]
    if supply.flow_m3_h is None or sum(flows_m3_h) <= supply.flow_m3_h:
        return math.inf
    hours_per_mm = sum(
        field.m3_per_mm / (flow_m3_h * math.floor(supply.flow_m3_h / flow_m3_h + 1e-9))
        for field, flow_m3_h in zip(fields, flows_m3_h, strict=True)
    )
    return 1 / hours_per_mm


def _flow_m3_h(field: FieldConfig, supply: SupplyConfig | None) -> float:
    return field.irrigation.flow_m3_h or (supply and supply.flow_m3_h) or math.inf


def _open_share(field: FieldConfig) -> float:
    """Of the time that a watering takes; the rest is soaking."""
    cycle_min = field.irrigation.cycle_min
    return cycle_min / (cycle_min + field.irrigation.soak_min) if cycle_min else 1
