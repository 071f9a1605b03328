"""Make the advice for every field of a site. Kernels are loaded by the call, not by the import."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from mirab.config.site import Site
from mirab.domain.plan import Advice
from mirab.domain.season import FieldFacts
from mirab.planning.field.advice import make_advice
from mirab.planning.field.context import FieldContext, with_neighbours
from mirab.planning.field.quota import fit_to_share, split_supply_quotas
from mirab.planning.field.search import SearchBudget, search_plans
from mirab.planning.weather.record import WeatherFacts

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
    """Return the advice by field id. A field whose planning fails is logged and left out.

    Fields that share a supply's quota must all be in `facts`. An `effort` below 1 gives a rougher
    plan in less time.
    """
    budget = SearchBudget.scaled(seed, effort)
    fields = [field for field in site.fields if field.id in facts]
    contexts = with_neighbours([FieldContext(site, f, today, facts[f.id], weather) for f in fields])
    results, advice = {}, {}
    for context in contexts:
        with _log_failure(context.config.id):
            results[context.field.id] = search_plans(context, context.facts.quota_mm, budget)
    shares_mm = split_supply_quotas(site, contexts, results)
    for name, result in results.items():
        with _log_failure(name):
            fitted = fit_to_share(result, shares_mm.get(name), budget)
            advice[name] = replace(make_advice(fitted), stages=result.context.stages)
    return advice


@contextmanager
def _log_failure(field_id: str) -> Iterator[None]:
    """Log an exception and go on, so that one field's failure does not stop the others."""
    try:
        yield
    except Exception:
        log.exception("Field %s could not be planned", field_id)
