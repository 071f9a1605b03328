"""Planning from the command line, with or without a controller's ledger."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from mirab.config.site import Site
from mirab.config.site.field import Field
from mirab.daemon.advice.facts import FieldFacts, first_facts
from mirab.daemon.advice.limits import limits_of
from mirab.daemon.advice.past import reckon
from mirab.daemon.advice.planning import Budget, Draft, draft, within
from mirab.daemon.advice.shares import shares_mm
from mirab.daemon.advice.situation import Situation
from mirab.drivers.weather import WeatherFacts


def as_it_stands(site: Site, field: Field, today: date, weather: WeatherFacts) -> Situation:
    """From planting if the season is over or all on record; else as the controller would."""
    untouched = FieldFacts(field.planted, quota_mm=field.quota_mm)
    whole = Situation(site, field, field.planted, untouched, weather)
    if today > field.last_day or len(whole.measured_dates) == field.season_days:
        return whole
    now = Situation(site, field, today, first_facts(field, today), weather)
    if not has_ledger(site):
        return now
    from mirab.daemon.advice.booked import booked_facts

    return replace(now, facts=booked_facts(now))


def has_ledger(site: Site) -> bool:
    return site.storage.path.is_file()


def planned(
    now: Situation, neighbours: Sequence[Situation], quota_mm: float | None, budget: Budget
) -> Draft:
    """Within `quota_mm`; left out, within the field's own and its share among the neighbours."""
    if quota_mm is not None:
        return draft(now, reckon(now), quota_mm, budget)
    fed = [now, *neighbours]
    drafts = {each.field.id: draft(each, reckon(each), each.facts.quota_mm, budget) for each in fed}
    share_mm = shares_mm(now.site, fed, drafts).get(now.field.id)
    return within(drafts[now.field.id], share_mm, budget)


def on_even_dates(free: Draft, budget: Budget) -> Draft:
    """The paper's comparison: as many dates as are allowed, or else as the free plan has."""
    now = free.now
    allowed = limits_of(now, free.quota_mm).max_events
    count = max(len(free.plans.chosen.irrigation_mm) if allowed is None else allowed, 1)
    days = _open_dates(now) or [now.date_of(now.day)]
    dates = sorted({days[len(days) * (n + 1) // (count + 1)] for n in range(count)})
    return draft(now, free.past, free.quota_mm, budget, fixed_dates=tuple(dates))


def _open_dates(now: Situation) -> list[date]:
    """The days to come, but for the stages in which watering is barred."""
    field, wetted_cm = now.field, now.field.irrigation.wetted_depth_cm
    return [
        day
        for day in map(now.date_of, range(now.day, field.season_days))
        if field.most_mm(day) and (wetted_cm is None or wetted_cm[field.stage(day)][1])
    ]
