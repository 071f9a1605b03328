"""A supply's quota, split among its fields by what the water is worth in each."""

import math
from collections.abc import Mapping, Sequence

from mirab.config.site import Site
from mirab.optimizers.crop import Claim, share
from mirab.planning.field.context import FieldContext
from mirab.planning.field.search import SearchResult


def shares_mm(
    site: Site, situations: Sequence[FieldContext], drafts: Mapping[str, SearchResult]
) -> dict[str, float]:
    """By field id, for the whole season. Each draft is of a field alone on its supply."""
    shares = {}
    for supply in site.supplies:
        fed = [now for now in situations if now.field.supply == supply.id]
        planned = [drafts[now.field.id] for now in fed if now.field.id in drafts]
        if supply.quota_m3 is None or not planned:
            continue
        taken_m3 = sum(_taken_mm(now, drafts) * now.field.m3_per_mm for now in fed)
        claiming = [each for each in planned if each.now.today <= each.now.field.last_day]
        granted_mm = share(supply.quota_m3 - taken_m3, [_claim(each) for each in claiming])
        for alone, mm in zip(claiming, granted_mm, strict=True):
            own_mm = math.inf if alone.quota_mm is None else alone.quota_mm
            shares[alone.now.field.id] = min(alone.now.used_mm + mm, own_mm)
    return shares


def _taken_mm(now: FieldContext, drafts: Mapping[str, SearchResult]) -> float:
    """A field that could not be planned keeps the water of its last plan."""
    if now.field.id in drafts:
        return now.used_mm
    return now.used_mm + sum(now.still_planned_mm.values())


def _claim(alone: SearchResult) -> Claim:
    """The front, as far as the plan that the field would follow by itself."""
    chosen = alone.plans.chosen
    smaller = [each for each in alone.plans.front if each.water_mm < chosen.water_mm]
    return Claim([*smaller, chosen], alone.now.field.area_ha)
