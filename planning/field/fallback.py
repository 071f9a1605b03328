"""What to water today when there is no solver: a depletion rule that needs no kernels.

The root zone is one bucket, which is refilled as the crop is about to go short.
"""

import math
from datetime import date

from mirab.config.site import Site
from mirab.config.site.field import FieldConfig
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.plan import Advice
from mirab.domain.season import FieldFacts
from mirab.optimizers.crop import initial_state, root_zone, stores
from mirab.optimizers.crop.models.growth import kcb_by_day
from mirab.optimizers.crop.scheduling.rules import day_rules
from mirab.planning.field.context import FieldContext
from mirab.planning.field.limits import limits_of
from mirab.planning.field.reasons import idle, missing, waiting_for_rain
from mirab.planning.field.state_estimate import guessed_depletion_mm
from mirab.planning.weather.facts import WeatherFacts

_EVAPORATION_KC = 0.1
"""What the soil's surface adds to the crop's basal coefficient, on average."""


def depletion_rule(
    site: Site,
    field: FieldConfig,
    today: date,
    facts: FieldFacts,
    weather: WeatherFacts,
    last: Advice | None,
) -> tuple[float, Phrase]:
    """The gross depth still to give today, within the field's limits and quota, and why.

    `last` is the latest advice of this season. Its share of a supply's quota still holds.
    """
    now = FieldContext(site, field, today, facts, weather)
    if not now.is_growing:
        return 0, idle(now)
    if last and not field.planted <= last.day <= today:
        last = None
    is_known = bool(facts.depletions_mm or (last and not last.missing))
    if unknown := missing(now, soil_is_known=is_known):
        return 0, unknown
    depletion_mm, efficiency = _depletion_mm(now, last), field.irrigation.efficiency
    rain_mm = max(now.rain_today_mm, weather.rain_forecast_mm(today))
    lack_mm = depletion_mm - rain_mm - now.given_today_mm * efficiency
    stress_mm = field.crop.depletion_fraction * _capacity_mm(now, now.day)
    is_due = depletion_mm + _demand_mm(now, now.day) > stress_mm
    depth_mm = _allowed_mm(now, lack_mm / efficiency if is_due else 0, _quota_mm(now, last))
    return depth_mm, _reason(now, depth_mm, depletion_mm)


def _depletion_mm(now: FieldContext, last: Advice | None) -> float:
    planting, rain_mm = now.planting, now.years[0].rain_mm
    first, depletion_mm = 0, root_zone(planting, initial_state(planting)).depletion_mm
    if last:
        first, depletion_mm = now.day_of(last.day), last.depletion_mm
    watered_mm, stated_mm = now.watered_mm, now.by_day(now.facts.depletions_mm)
    for day in range(first, now.day):
        capacity_mm = _capacity_mm(now, day)
        stress_mm = planting.crop.depletion_fraction * capacity_mm
        depletion_mm = stated_mm.get(day, depletion_mm)
        wetting_mm = rain_mm[day] + watered_mm.get(day, 0) * planting.efficiency
        depletion_mm = max(depletion_mm - wetting_mm, 0)
        ease = min((capacity_mm - depletion_mm) / (capacity_mm - stress_mm), 1)
        depletion_mm = min(depletion_mm + ease * _demand_mm(now, day), capacity_mm)
        if day < now.guessed_days:
            depletion_mm = guessed_depletion_mm(depletion_mm, stress_mm)
    return float(stated_mm.get(now.day, depletion_mm))


def _demand_mm(now: FieldContext, day: int) -> float:
    kc = kcb_by_day(now.planting.crop)[day] + _EVAPORATION_KC
    return float(kc * now.middling_year.reference_mm[day])


def _capacity_mm(now: FieldContext, day: int) -> float:
    return sum(store.rooted * store.capacity_mm for store in stores(now.planting, day))


def _quota_mm(now: FieldContext, last: Advice | None) -> float | None:
    is_shared = now.supply is not None and now.supply.quota_m3 is not None
    quotas_mm = now.facts.quota_mm, last.quota_mm if last and is_shared else None
    return min((mm for mm in quotas_mm if mm is not None), default=None)


def _allowed_mm(now: FieldContext, wanted_mm: float, quota_mm: float | None) -> float:
    limits = limits_of(now, quota_mm)
    rule = day_rules(now.planting.crop, limits, now.day).days[now.day]
    if rule["pinned_mm"] or limits.max_events == 0:
        return float(rule["pinned_mm"])
    left_mm = math.inf if limits.quota_mm is None else limits.quota_mm
    depth_mm = math.floor(10 * min(wanted_mm, rule["most_mm"], left_mm) + 1e-6) / 10
    return depth_mm if depth_mm >= rule["least_mm"] else 0.0


def _reason(now: FieldContext, depth_mm: float, depletion_mm: float) -> Phrase:
    if depth_mm:
        return phrase(
            "With no fresh plan, a simple rule gives {depth:.0f mm} today: the soil lacks"
            " {lack:.0f mm}.",
            depth=depth_mm,
            lack=depletion_mm,
        )
    return waiting_for_rain(now) or phrase(
        "With no fresh plan, a simple rule gives no water today: the soil lacks {lack:.0f mm}.",
        lack=depletion_mm,
    )
