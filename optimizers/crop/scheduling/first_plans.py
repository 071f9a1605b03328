"""How many irrigations a plan may need, and sensible plans for the search to begin from."""

import math

import numpy as np

from mirab.optimizers.crop.models.layouts import Tables
from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.scheduling.rules import Rules

_WITH_EVAPORATION = 1.2
"""Roughly, all the water used over that transpired."""
_USUAL_SHARE = 0.6
"""Of the greatest depth. It leaves room for more and lighter irrigations than the fewest."""


def need_mm(tables: Tables) -> float:
    """Gross water enough for the hottest year, even with no rain."""
    demand_mm = tables.skies["transpiration_mm"].sum(axis=1).max()
    net_mm = _WITH_EVAPORATION * demand_mm + tables.growth["zone_mm"].max() / 4
    return float(net_mm / tables.field["efficiency"][0])


def events_needed(tables: Tables, rules: Rules) -> int:
    days = rules.days[rules.days["most_mm"] >= rules.days["least_mm"]]
    if not len(days):
        return 0
    # A shallow soil, or a shallow wetting, cannot hold the deepest irrigation allowed.
    grown = tables.growth[-1]
    wetted = np.minimum(days["most_wetted_cm"] / grown["bottom_cm"].max(), 1)
    held_mm = np.clip(wetted * grown["zone_mm"] / 2, days["least_mm"], days["most_mm"])
    wanted = math.ceil(need_mm(tables) / (_USUAL_SHARE * held_mm.mean())) + 1
    most = math.ceil((len(tables.growth) - rules.today) / rules.interval_days)
    return min(wanted, len(days), most)


def first_plans(
    tables: Tables, rules: Rules, depletion_mm: float, events: int, count: int, seed: int
) -> Floats:
    """A quarter follow a threshold rule; the rest water evenly, from little to plenty."""
    rng = np.random.default_rng(seed % 2**64)
    least_mm, most_mm = rules.days["least_mm"][rules.today :].max(), rules.days["most_mm"].max()
    depths_mm = rng.uniform(min(least_mm, most_mm), most_mm, (count, 1))
    by_rule = count // 4 + 1
    thresholds = zip(np.linspace(0.3, 0.7, by_rule), depths_mm[:by_rule, 0], strict=True)
    refills = [_refills(tables, rules, depletion_mm, events, *rule) for rule in thresholds]
    return np.vstack([*refills, _even(tables, rules, events, depths_mm[by_rule:], rng)])


def _refills(
    tables: Tables, rules: Rules, depletion_mm: float, events: int, dryness: float, depth_mm: float
) -> Floats:
    """Water whenever, in average weather, that share of the root zone's water is gone."""
    skies, zone_mm = tables.skies[:, rules.today :], tables.growth["zone_mm"][rules.today :]
    lost_mm = np.cumsum((_WITH_EVAPORATION * skies["transpiration_mm"] - skies["rain_mm"]).mean(0))
    lacking_mm = np.maximum.accumulate(depletion_mm + lost_mm - dryness * zone_mm)
    depth_mm = max(depth_mm, min(lacking_mm[-1] / events, rules.days["most_mm"].max()))
    dates = np.searchsorted(lacking_mm, np.arange(events) * depth_mm * tables.field["efficiency"])
    last = len(lacking_mm) - 1
    return np.append(depth_mm * (dates <= last), np.diff(dates.clip(max=last), prepend=0))


def _even(
    tables: Tables, rules: Rules, events: int, depths_mm: Floats, rng: np.random.Generator
) -> Floats:
    """Equal depths, spaced by the crop's demand."""
    count = len(depths_mm)
    demand_mm = np.cumsum(tables.skies["transpiration_mm"].mean(axis=0)[rules.today :] + 1e-3)
    water_mm = np.linspace(0, need_mm(tables), count + 1)[1:, None]
    depths_mm = np.clip(water_mm / events, depths_mm, rules.days["most_mm"].max())
    used = np.minimum(np.ceil(water_mm / depths_mm), events)
    first, last = rng.uniform(0, 0.3, (count, 1)), rng.uniform(0.6, 0.9, (count, 1))
    event = np.arange(events)
    shares = first + (last - first) * np.minimum(event / np.maximum(used - 1, 1), 1)
    dates = np.searchsorted(demand_mm, shares * demand_mm[-1])
    return np.hstack([depths_mm * (event < used), np.diff(dates, prepend=0)])
