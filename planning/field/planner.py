"""Advice for every field of a site. Importing this loads no kernels; calling it does."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date

from mirab.config.site import Site
from mirab.domain.plan import Advice
from mirab.domain.season import FieldFacts
from mirab.planning.field.advice import advice_from
from mirab.planning.field.context import FieldContext
from mirab.planning.field.search import SearchBudget, limit_to_share, search_plans
from mirab.planning.field.state_estimate import estimate_state
from mirab.planning.field.supply_quota import shares_mm
from mirab.planning.weather.facts import WeatherFacts

log = logging.getLogger(__name__)


def advise(
    site: Site,
    today: date,
    facts: Mapping[str, FieldFacts],
    weather: WeatherFacts,
    *,
    seed: int = 0,
    effort: float = 1.0,
) -> dict[str, Advice]:
    """By field id. A field whose planning fails is logged and left out.

    Fields that share a supply's quota must all be in `facts`. An `effort` below 1 buys speed with
    a rougher plan.
    """
    budget = SearchBudget.scaled(seed, effort)
    situations = [
        FieldContext(site, field, today, facts[field.id], weather)
        for field in site.fields
        if field.id in facts
    ]
    drafts, advice = {}, {}
    for now in situations:
        with _on_its_own(now):
            drafts[now.field.id] = search_plans(
                now, estimate_state(now), now.facts.quota_mm, budget
            )
    shares = shares_mm(site, situations, drafts)
    for name, alone in drafts.items():
        with _on_its_own(alone.now):
            advice[name] = advice_from(limit_to_share(alone, shares.get(name), budget))
    return advice


@contextmanager
def _on_its_own(now: FieldContext) -> Iterator[None]:
    try:
        yield
    except Exception:
        log.exception("Field %s could not be planned", now.field.id)
