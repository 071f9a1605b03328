"""How many irrigations a plan may need, and sensible plans for the search to begin from."""

import math

import numpy as np

from mirab.optimizers.crop.layouts import Tables
from mirab.optimizers.crop.records import Floats
from mirab.optimizers.crop.rules import Rules

_USUAL_SHARE = 0.6
"""Of the greatest depth. It leaves room for more and lighter irrigations than the fewest."""


def need_mm(tables: Tables) -> float:
    """Gross water enough for the hottest year, even with no rain."""
    demand_mm = tables.skies["transpiration_mm"].sum(axis=1).max()
    net_mm = 1.2 * demand_mm + tables.growth["zone_mm"].max() / 4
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


def even_plans(tables: Tables, rules: Rules, events: int, count: int, seed: int) -> Floats:
    """Genes of plans from no water to plenty, in equal depths spaced by the crop's demand."""
    rng = np.random.default_rng(seed % 2**64)
    demand_mm = np.cumsum(tables.skies["transpiration_mm"].mean(axis=0)[rules.today :] + 1e-3)
    least_mm = rules.days["least_mm"][rules.today :].max()
    most_mm = rules.days["most_mm"].max()
    water_mm = np.linspace(0, need_mm(tables), count)[:, None]
    depth_mm = rng.uniform(min(least_mm, most_mm), most_mm, (count, 1))
    depth_mm = np.clip(water_mm / events, depth_mm, most_mm)
    used = np.minimum(np.ceil(water_mm / depth_mm), events)
    first, last = rng.uniform(0, 0.3, (count, 1)), rng.uniform(0.6, 0.9, (count, 1))
    event = np.arange(events)
    shares = first + (last - first) * np.minimum(event / np.maximum(used - 1, 1), 1)
    dates = np.searchsorted(demand_mm, shares * demand_mm[-1])
    return np.hstack([depth_mm * (event < used), np.diff(dates, prepend=0)])
