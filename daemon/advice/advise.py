"""Advice for every field of a site. Importing this loads no kernels; calling it does."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date

from mirab.config.site import Site
from mirab.daemon.advice.facts import FieldFacts
from mirab.daemon.advice.past import reckon
from mirab.daemon.advice.planning import Budget, draft, within
from mirab.daemon.advice.shares import shares_mm
from mirab.daemon.advice.situation import Situation
from mirab.daemon.advice.telling import advice_from
from mirab.drivers.weather import WeatherFacts
from mirab.reports.advice import Advice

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
    budget = Budget.scaled(seed, effort)
    situations = [
        Situation(site, field, today, facts[field.id], weather)
        for field in site.fields
        if field.id in facts
    ]
    drafts, advice = {}, {}
    for now in situations:
        with _on_its_own(now):
            drafts[now.field.id] = draft(now, reckon(now), now.facts.quota_mm, budget)
    shares = shares_mm(site, situations, drafts)
    for name, alone in drafts.items():
        with _on_its_own(alone.now):
            advice[name] = advice_from(within(alone, shares.get(name), budget))
    return advice


@contextmanager
def _on_its_own(now: Situation) -> Iterator[None]:
    try:
        yield
    except Exception:
        log.exception("Field %s could not be planned", now.field.id)
