"""Planning from the command line, with or without a controller's ledger."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from mirab.config.site import Site
from mirab.config.site.field import FieldConfig
from mirab.domain.season import FieldFacts
from mirab.planning.field.context import FieldContext, first_facts
from mirab.planning.field.limits import limits_of
from mirab.planning.field.search import SearchBudget, SearchResult, limit_to_share, search_plans
from mirab.planning.field.state_estimate import estimate_state
from mirab.planning.field.supply_quota import shares_mm
from mirab.planning.weather.facts import WeatherFacts


def current_context(
    site: Site, field: FieldConfig, today: date, weather: WeatherFacts
) -> FieldContext:
    """From planting if the season is over or all on record; else as the controller would."""
    untouched = FieldFacts(field.planted, quota_mm=field.quota_mm)
    whole = FieldContext(site, field, field.planted, untouched, weather)
    if today > field.last_day or len(whole.measured_dates) == field.season_days:
        return whole
    now = FieldContext(site, field, today, first_facts(field, today), weather)
    if not has_ledger(site):
        return now
    from mirab.planning.field.stored import read_stored_facts

    return replace(now, facts=read_stored_facts(now))


def has_ledger(site: Site) -> bool:
    return site.storage.path.is_file()


def plan_field(
    now: FieldContext,
    neighbours: Sequence[FieldContext],
    quota_mm: float | None,
    budget: SearchBudget,
) -> SearchResult:
    """Within `quota_mm`; left out, within the field's own and its share among the neighbours."""
    if quota_mm is not None:
        return search_plans(now, estimate_state(now), quota_mm, budget)
    fed = [now, *neighbours]
    drafts = {
        each.field.id: search_plans(each, estimate_state(each), each.facts.quota_mm, budget)
        for each in fed
    }
    share_mm = shares_mm(now.site, fed, drafts).get(now.field.id)
    return limit_to_share(drafts[now.field.id], share_mm, budget)


def plan_on_even_dates(free: SearchResult, budget: SearchBudget) -> SearchResult:
    """The paper's comparison: as many dates as are allowed, or else as the free plan has."""
    now = free.now
    allowed = limits_of(now, free.quota_mm).max_events
    count = max(len(free.plans.chosen.irrigation_mm) if allowed is None else allowed, 1)
    days = _open_dates(now) or [now.date_of(now.day)]
    dates = sorted({days[len(days) * (n + 1) // (count + 1)] for n in range(count)})
    return search_plans(now, free.past, free.quota_mm, budget, fixed_dates=tuple(dates))


def _open_dates(now: FieldContext) -> list[date]:
    """The days to come, but for the stages in which watering is barred."""
    field, wetted_cm = now.field, now.field.irrigation.wetted_depth_cm
    return [
        day
        for day in map(now.date_of, range(now.day, field.season_days))
        if field.most_mm(day) and (wetted_cm is None or wetted_cm[field.stage(day)][1])
    ]
