"""`mirab simulate`: one season's water balance."""

from pathlib import Path
from typing import Annotated

import typer

from mirab.cli.terminal import (
    FieldOption,
    JsonFlag,
    ReportOption,
    SiteArgument,
    choose,
    computing,
    print_json,
    stdout,
    warn,
    write_file,
)

_Irrigation = Annotated[
    Path | None,
    typer.Option(metavar="CSV", help="The waterings, as date,depth_mm. Left out, rain alone."),
]


def simulate(
    site_file: SiteArgument,
    field: FieldOption = None,
    irrigation: _Irrigation = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Follow a field's soil water through its season, and give the yield."""
    from mirab.cli.season import local_today, preamble, weather_of
    from mirab.cli.season_so_far import simulation_warnings
    from mirab.config.irrigation_log import read_irrigation_log
    from mirab.config.site import read_site
    from mirab.optimizers import crop
    from mirab.planning.field.advice import soil_day
    from mirab.planning.field.offline import current_context
    from mirab.reports.seasons import season_json, season_text

    site = read_site(site_file)
    chosen, today = choose(site.fields, field, "field", site_file), local_today(site)
    depths_mm = read_irrigation_log(irrigation) if irrigation else {}
    now = current_context(site, chosen, today, weather_of(site, today))
    in_season_mm = now.by_day(depths_mm)
    if outside := len(depths_mm) - len(in_season_mm):
        warn(
            f"{irrigation}: the season runs from {chosen.planted} to {chosen.last_day}."
            f" Days outside it, which are left out: {outside}."
        )
    for warning in (*simulation_warnings(now), *now.outlook.warnings):
        warn(warning)
    with computing("Simulating"):
        season = crop.simulate(now.planting, now.middling_year, in_season_mm)
    if report:
        from mirab.reports.field_report import season_report

        days = [soil_day(now, day) for day in season.days]
        language = site.place.language
        page = season_report(chosen.id, chosen.area_ha, days, season.relative_yield, language)
        write_file(report, page)
    if as_json:
        print_json(season_json(chosen, now.planting, season))
    else:
        start = preamble(now, "from a middling year")
        stdout.print(f"{start}\n\n{season_text(chosen, season)}", soft_wrap=True)
