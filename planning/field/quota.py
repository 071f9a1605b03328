"""The planner's side of quotas: split a supply's quota, and keep each plan within its share.

A field's own quota bounds its search, through `limits.remaining_limits`. The controller checks both
kinds again before it opens a valve, in `mirab.daemon.fields.quota`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mirab.config.site import Site
from mirab.optimizers.crop import Claim, share
from mirab.planning.field.context import FieldContext
from mirab.planning.field.search import SearchBudget, SearchResult, search_plans


def split_supply_quotas(
    site: Site, contexts: Sequence[FieldContext], results: Mapping[str, SearchResult]
) -> dict[str, float]:
    """Return each field's share for the whole season, in mm by field id.

    The water goes where it adds the most value or, with no values, the most relative yield.
    `results` holds each field's search, made as if the field were alone on its supply.
    """
    shares_mm = {}
    for supply in site.supplies:
        fed = [context for context in contexts if context.config.supply == supply.id]
        planned = [results[context.config.id] for context in fed if context.config.id in results]
        if supply.quota_m3 is None or not planned:
            continue
        taken_m3 = sum(_taken_mm(context, results) * context.field.m3_per_mm for context in fed)
        claiming = [r for r in planned if r.context.today <= r.context.field.last_day]
        granted_mm = share(supply.quota_m3 - taken_m3, [_claim(result) for result in claiming])
        for result, mm in zip(claiming, granted_mm, strict=True):
            own_mm = math.inf if result.quota_mm is None else result.quota_mm
            shares_mm[result.context.field.id] = min(result.context.used_mm + mm, own_mm)
    return shares_mm


def fit_to_share(free: SearchResult, share_mm: float | None, budget: SearchBudget) -> SearchResult:
    """Return `free` if its plan fits the field's share of a supply. Otherwise search again."""
    if share_mm is None:
        return free
    context, plans = free.context, free.plans
    if context.used_mm + plans.chosen.water_mm <= share_mm + 1e-6:
        return replace(free, quota_mm=share_mm)
    cut = search_plans(context, share_mm, budget, estimate=free.estimate, front=plans.front)
    return replace(cut, plans=replace(cut.plans, search_s=plans.search_s))


def _taken_mm(context: FieldContext, results: Mapping[str, SearchResult]) -> float:
    """Return the water that is not to be split. A field whose search failed keeps its last plan."""
    kept_mm = 0 if context.field.id in results else sum(context.still_planned_mm.values())
    return context.used_mm + kept_mm


def _claim(result: SearchResult) -> Claim:
    """Return a field's front, up to the plan that it would follow if it were alone."""
    chosen = result.plans.chosen
    smaller = [plan for plan in result.plans.front if plan.water_mm < chosen.water_mm]
    field = result.context.field
    return Claim([*smaller, chosen], field.area_ha, field.value_per_ha or 1.0)
