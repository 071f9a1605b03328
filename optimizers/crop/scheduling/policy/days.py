"""Make the table of what a policy knows of each day: its limits, and the usual weather ahead."""

import numpy as np

from mirab.optimizers.crop.models.dtypes import Records, Tables
from mirab.optimizers.crop.records import Floats, Limits
from mirab.optimizers.crop.scheduling.policy.kernel import DAY
from mirab.optimizers.crop.scheduling.rules import Rules

_EVAPORATION_KC = 0.1
_EFFECTIVE_RAIN = 0.7
_LEAST_NEED_MM = 10
_RAIN_AHEAD_DAYS = 2
_LONGEST_WAIT_DAYS = 4
_LAST_SHARE = 0.97
"""No watering is planned after this share of the season."""


def policy_days(tables: Tables, rules: Rules, limits: Limits) -> Records:
    """Return a `DAY` record for each day of the season."""
    forcing, harvest = tables.forcing, len(tables.growth)
    day, days = np.arange(harvest), np.zeros(harvest, DAY)
    for name in "least_mm", "most_mm", "pinned_mm":
        days[name] = rules.days[name][:harvest]
    days["most_mm"][day >= _LAST_SHARE * harvest] = 0
    days["unrooted_mm"] = tables.growth["taw_mm"][-1] - tables.growth["taw_mm"]
    days["tilt"] = 2 * day / harvest - 1
    days["bow"] = np.interp(abs(days["tilt"]), [0, 0.5, 1], [-0.5, 0, 1])

    use_mm = (forcing["transpiration_mm"] + _EVAPORATION_KC * forcing["reference_mm"]).mean(axis=0)
    net_mm = use_mm - _EFFECTIVE_RAIN * forcing["rain_mm"].mean(axis=0)
    days["need_mm"] = np.maximum(_sums(net_mm, day, harvest), _LEAST_NEED_MM)
    next_open = rules.days["next_open"][1:]
    days["use_ahead_mm"] = np.maximum(_sums(net_mm, day + 1, next_open), 0)
    # Rain that falls in every year is rain that has been measured or forecast.
    coming_mm = forcing["rain_mm"].min(axis=0) + days["pinned_mm"] * tables.field["efficiency"]
    days["rain_ahead_mm"] = _sums(coming_mm, day, np.minimum(day + _RAIN_AHEAD_DAYS, harvest))

    _keep_waterings_apart(days, tables, rules, limits, use_mm)
    return days


def _sums(daily_mm: Floats, first: np.ndarray, end: np.ndarray | int) -> Floats:
    totals_mm = np.append(0, np.cumsum(daily_mm))
    return np.asarray(totals_mm[end] - totals_mm[first])


def _keep_waterings_apart(
    days: Records, tables: Tables, rules: Rules, limits: Limits, use_mm: Floats
) -> None:
    """Wait for half the time that a full watering lasts, within some bounds.

    Waterings follow each other daily only if the supply or the soil cannot last for two days.
    """
    harvest, field = len(days), tables.field[0]
    supply_mm = np.minimum(days["most_mm"], rules.pump_mm_day) * field["efficiency"]
    held_mm = np.minimum(supply_mm, field["depletion_fraction"] * tables.growth["taw_mm"])
    lasting_days = held_mm / np.maximum(use_mm, 0.1)
    wait_days = np.where(lasting_days < 2, 1, np.clip(lasting_days // 2, 2, _LONGEST_WAIT_DAYS))
    # A canal turn that runs past midnight gives a part of its water on each day.
    wait_days[[day for day in limits.caps_mm if 0 <= day < harvest]] = 1
    days["interval_days"] = np.maximum(rules.interval_days, wait_days)
    last = [] if limits.last_irrigation_day is None else [limits.last_irrigation_day]
    for watered in (*np.flatnonzero(days["pinned_mm"]), *last):
        days["most_mm"][abs(np.arange(harvest) - watered) < wait_days] = 0
