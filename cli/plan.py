"""`mirab plan`: the front of water against yield, and the plan to follow."""

from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from mirab.cli.terminal import (
    FieldOption,
    JsonFlag,
    ReportOption,
    SeedOption,
    SiteArgument,
    choose,
    computing,
    print_json,
    stdout,
    warn,
    warn_of_unknown_past,
    write_file,
)
from mirab.config.errors import BadInputError

if TYPE_CHECKING:
    from mirab.config.site import Site
    from mirab.config.site.field import FieldConfig
    from mirab.domain.plan import Advice
    from mirab.planning.field.context import FieldContext
    from mirab.planning.field.search import SearchResult

_Quota = Annotated[
    float | None,
    typer.Option(min=0, max=100_000, help="The season's water, in place of any other quota."),
]
_On = Annotated[
    datetime | None,
    typer.Option(
        formats=["%Y-%m-%d"],
        metavar="YYYY-MM-DD",
        help="Plan from this day, blind to later weather, using used_mm and depletion_mm.",
    ),
]
_FixedDates = Annotated[
    bool,
    typer.Option("--fixed-dates", help="Search depths alone, on evenly spaced dates, and compare."),
]
_Population = Annotated[int | None, typer.Option(min=4, max=5000, help="Plans in a generation.")]
_Generations = Annotated[int | None, typer.Option(min=1, max=100_000, help="Of the search.")]


def plan(
    site_file: SiteArgument,
    field: FieldOption = None,
    quota_mm: _Quota = None,
    on: _On = None,
    fixed_dates: _FixedDates = False,
    seed: SeedOption = 0,
    population: _Population = None,
    generations: _Generations = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the dates and depths that give the most crop for the water."""
    from mirab.cli.season import local_today
    from mirab.cli.season_so_far import plan_warnings
    from mirab.config.site import read_site
    from mirab.planning.field.advice import advice_from
    from mirab.planning.field.offline import plan_field, plan_on_even_dates
    from mirab.planning.field.search import SearchBudget

    site = read_site(site_file)
    chosen = choose(site.fields, field, "field", site_file)
    now, *neighbours = _situations(site, chosen, on)
    budget = SearchBudget(seed, population, generations)
    with computing("Planning"):
        draft = plan_field(now, neighbours, quota_mm, budget)
        free = None
        if fixed_dates:
            free, draft = advice_from(draft), plan_on_even_dates(draft, budget)
        advice = advice_from(draft)
    if report:
        from mirab.reports.field_report import plan_report

        write_file(report, plan_report(chosen.id, chosen.area_ha, advice, site.place.language))
    for warning in plan_warnings(now, local_today(site)):
        warn(warning)
    if advice.missing:
        warn(advice.missing)
        warn_of_unknown_past(chosen.id)
    for doubt in advice.doubts:
        warn(doubt.message)
    (_print_json if as_json else _print_text)(draft, advice, free)


def _situations(site: "Site", field: "FieldConfig", on: datetime | None) -> list["FieldContext"]:
    """The field's, then those of the fields that share a quota with it."""
    from mirab.cli.season import local_today, weather_of
    from mirab.planning.field.context import FieldContext, first_facts
    from mirab.planning.field.offline import current_context

    today = local_today(site)
    weather = weather_of(site, today)
    supply = site.supply_of(field)
    shared = [supply.id] if supply and supply.quota_m3 is not None else []
    fields = [field, *(each for each in site.fields if each.supply in shared and each != field)]
    if on is None:
        return [current_context(site, each, today, weather) for each in fields]
    if (day := on.date()) > field.last_day:
        raise BadInputError(f"--on is past the season's end. Give a day up to {field.last_day}.")
    blind = replace(weather, blind_from=day)
    return [FieldContext(site, each, day, first_facts(each, day), blind) for each in fields]


def _print_json(draft: "SearchResult", advice: "Advice", free: "Advice | None") -> None:
    from mirab.reports.plans import one_plan_json, plan_json

    result = {"field": draft.now.field.id, "search_s": draft.plans.search_s, **plan_json(advice)}
    if free:
        result["fixed_dates"] = [day.isoformat() for day in draft.fixed_dates]
        result["with_free_dates"] = one_plan_json(free.chosen)
    print_json(result)


def _print_text(draft: "SearchResult", advice: "Advice", free: "Advice | None") -> None:
    from mirab.cli.season import preamble
    from mirab.reports.plans import comparison_text, plan_text

    now = draft.now
    open_days = f"from {len(now.years)} possible years" if now.years[1:] else "assumed"
    parts = [preamble(now, open_days), plan_text(now.field, advice)]
    if free:
        parts.append(comparison_text(draft.fixed_dates, advice.chosen, free))
    elif now.day or not advice.chosen.irrigations:
        parts.append(str(advice.reason))
    stdout.print("\n\n".join(parts), soft_wrap=True)
