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
    return float(1.2 * demand_mm + tables.growth["zone_mm"].max() / 4) / float(
        tables.field["efficiency"][0]
    )


def events_needed(tables: Tables, rules: Rules) -> int:
    days = rules.days[rules.days["most_mm"] >= rules.days["least_mm"]]
    if not len(days):
        return 0
    # A shallow soil cannot hold the deepest irrigation allowed.
    held_mm = np.clip(tables.growth["zone_mm"].max() / 2, days["least_mm"], days["most_mm"])
    wanted = math.ceil(need_mm(tables) / (_USUAL_SHARE * held_mm.mean())) + 1
    return min(
        wanted, len(days), math.ceil((len(tables.growth) - rules.today) / rules.interval_days)
    )


def even_plans(tables: Tables, rules: Rules, events: int, count: int, seed: int) -> Floats:
    """Genes of plans from no water to plenty, in equal depths spaced by the crop's demand."""
    rng = np.random.default_rng(seed % 2**64)
    demand_mm = np.cumsum(tables.skies["transpiration_mm"].mean(axis=0)[rules.today :] + 1e-3)
    least_mm = rules.days["least_mm"][rules.today :].max()
    most_mm = rules.days["most_mm"].max()
    genes = np.zeros((count, 2, events))
    for plan, water_mm in zip(genes[1:], np.linspace(0, need_mm(tables), count)[1:], strict=True):
        depth_mm = min(
            max(rng.uniform(least_mm, max(least_mm, most_mm)), water_mm / events), most_mm
        )
        used = min(math.ceil(water_mm / depth_mm), events)
        shares = np.linspace(rng.uniform(0, 0.3), rng.uniform(0.6, 0.9), used)
        plan[0, :used] = depth_mm
        plan[1, :used] = np.diff(np.searchsorted(demand_mm, shares * demand_mm[-1]), prepend=0)
    return genes.reshape(count, -1)
