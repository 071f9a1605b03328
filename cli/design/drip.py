"""`mirab design subunit` and `mirab design network`."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from mirab.cli.design.output import check_outputs, designing, show_result
from mirab.cli.options import JsonFlag, ReportOption, SeedOption
from mirab.cli.terminal import write_file
from mirab.config.errors import BadInputError

if TYPE_CHECKING:
    from mirab.config.design.mains import MainsFile, SiteTable
    from mirab.reports.design.mains import DripSystem

Solver = Literal["exact", "ga"]
Quantity = Literal["lateral", "manifold", "flow", "slope"]

_File = Annotated[Path, typer.Argument(metavar="FILE", help="The case (TOML).")]
_Solver = Annotated[Solver, typer.Option(help="Exact, or the papers' genetic algorithm.")]
_Sweep = Annotated[
    Quantity | None, typer.Option(help="Vary this, with single laterals beside paired ones.")
]
_Site = Annotated[
    Path | None, typer.Option(metavar="SITE", help="Also write a site file that runs the design.")
]


def subunit(
    file: _File,
    solver: _Solver = "exact",
    sweep: _Sweep = None,
    seed: SeedOption = 0,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """The cheapest drip subunit: its shape, its manifold and its inlet head."""
    from mirab.config.design.subunit import make_sweep, read_subunit
    from mirab.optimizers.pipes.drip.subunit_solver import compare_layouts, design_subunit
    from mirab.reports.design.subunit import subunit_figures, subunit_json, subunit_report
    from mirab.reports.design.sweep import sweep_figures, sweep_json, sweep_report

    case = read_subunit(file)
    check_outputs([file, case.manifold.pipes], report)
    with designing(file):
        choice = design_subunit(case.subunit(), case.plot, solver=solver, seed=seed)
    summary, result = subunit_report(choice), subunit_json(choice)
    figures = partial(subunit_figures, choice.design)
    if sweep:
        cases = make_sweep(case, sweep)
        compare = partial(compare_layouts, plot=case.plot, solver=solver, seed=seed)
        with designing(file):
            found = {value: compare(variant) for value, variant in cases.variants.items()}
        result["sweep"] = sweep_json(cases, found)
        summary, figures = sweep_report(cases, found), partial(sweep_figures, cases, found)
    show_result(summary, figures, report, result if as_json else None)


def network(
    file: _File,
    solver: _Solver = "exact",
    site: _Site = None,
    seed: SeedOption = 0,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """The cheapest mains for drip subunits: their layout, their sizes and the pump's head."""
    from mirab.config.design.mains import read_mains
    from mirab.config.design.site_file import site_text
    from mirab.reports.design.mains import mains_figures, mains_json, mains_report

    case = read_mains(file)
    check_outputs([file, case.network.pipes], report, site)
    if site and site.exists():
        raise BadInputError(f"{site} is there already. Move it, or choose another name.")
    system = _design_system(file, case, solver, seed)
    design = system.mains.design
    if site:
        efficiency = case.costs.application_efficiency
        write_file(site, site_text(design, _with_defaults(case.site), system.turns, efficiency))
    result = mains_json(system) if as_json else None
    show_result(mains_report(system), lambda: mains_figures(system), report, result)


def _design_system(file: Path, case: "MainsFile", solver: Solver, seed: int) -> "DripSystem":
    from mirab.config.design.subunit import read_subunit
    from mirab.optimizers.pipes import Block, design_mains, design_subunit
    from mirab.optimizers.pipes.drip.mains import rotation_groups
    from mirab.reports.design.mains import DripSystem

    choice = None
    if isinstance(case.subunit, Path):
        sub_case = read_subunit(case.subunit)
        with designing(case.subunit):
            choice = design_subunit(sub_case.subunit(), sub_case.plot, solver=solver, seed=seed)
        block, rate_mm_h = Block.of(choice.design), choice.design.subunit.rate_mm_h
    else:
        block = Block(**case.subunit.model_dump())
        rate_mm_h = block.rate_mm_h
    allowed = rotation_groups(case.crop.record(), rate_mm_h) if case.crop else None
    with designing(file):
        mains = case.mains(block, allowed, choice.tiling if choice else None)
        return DripSystem(design_mains(mains, solver=solver, seed=seed), choice, allowed)


def _with_defaults(site: "SiteTable") -> "SiteTable":
    """Fill in the time zone, the latitude and the date where the [site] table leaves them out."""
    from mirab.cli.questions import machine_zone, zone_city

    zone = site.timezone or ZoneInfo(machine_zone())
    latitude, today = zone_city(zone.key)[0], datetime.now(zone).date()
    defaults = {"timezone": zone, "latitude": latitude, "planted": today}
    missing = {key: value for key, value in defaults.items() if getattr(site, key) is None}
    return site.model_copy(update=missing)
