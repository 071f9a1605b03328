"""`mirab design subunit` and `mirab design network`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from mirab.cli.design.work import check_outputs, designing, publish
from mirab.cli.terminal import JsonFlag, ReportOption, SeedOption, write_file
from mirab.config.errors import BadInputError

if TYPE_CHECKING:
    from mirab.config.design.mains import MainsFile, SiteTable
    from mirab.reports.design.mains import System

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
    from mirab.config.design.subunit import read_subunit
    from mirab.config.design.sweep import sweep_of
    from mirab.optimizers.pipes.drip.subunit_choice import compare_layouts, design_subunit
    from mirab.reports.design.drip_figures import subunit_figures
    from mirab.reports.design.subunit import subunit_json, subunit_sheet
    from mirab.reports.design.sweep import sweep_figures, sweep_json, sweep_sheet

    case = read_subunit(file)
    check_outputs([file, case.manifold.pipes], report)
    with designing(file):
        choice = design_subunit(case.subunit(), case.plot, solver=solver, seed=seed)
    sheet, result = subunit_sheet(choice), subunit_json(choice)
    if not sweep:
        publish(sheet, lambda: subunit_figures(choice.design), report, result if as_json else None)
        return
    plan = sweep_of(case, sweep)
    with designing(file):
        found = {
            value: compare_layouts(variant, case.plot, solver=solver, seed=seed)
            for value, variant in plan.variants.items()
        }
    result["sweep"] = sweep_json(plan, found)
    publish(
        sweep_sheet(plan, found),
        lambda: sweep_figures(plan, found),
        report,
        result if as_json else None,
    )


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
    from mirab.reports.design.drip_figures import mains_figures
    from mirab.reports.design.mains import mains_json, mains_sheet

    case = read_mains(file)
    check_outputs([file, case.network.pipes], report, site)
    if site and site.exists():
        raise BadInputError(f"{site} is there already. Move it, or choose another name.")
    system = _system(file, case, solver, seed)
    design = system.mains.design
    if site:
        efficiency = case.costs.application_efficiency
        write_file(site, site_text(design, _here_and_now(case.site), system.turns, efficiency))
    result = mains_json(system) if as_json else None
    publish(mains_sheet(system), lambda: mains_figures(design, system.offset_m), report, result)


def _system(file: Path, case: "MainsFile", solver: Solver, seed: int) -> "System":
    from mirab.config.design.subunit import read_subunit
    from mirab.optimizers.pipes import Block, design_mains, design_subunit
    from mirab.optimizers.pipes.drip.groups import turns
    from mirab.reports.design.mains import System

    choice = None
    if isinstance(case.subunit, Path):
        inner = read_subunit(case.subunit)
        with designing(case.subunit):
            choice = design_subunit(inner.subunit(), inner.plot, solver=solver, seed=seed)
        block, rate_mm_h = Block.of(choice.design), choice.design.subunit.rate_mm_h
    else:
        block = Block(**case.subunit.model_dump())
        rate_mm_h = block.rate_mm_h
    allowed = turns(case.crop.record(), rate_mm_h) if case.crop else None
    with designing(file):
        mains = case.mains(block, allowed, choice.tiling if choice else None)
        return System(design_mains(mains, solver=solver, seed=seed), choice, allowed)


def _here_and_now(site: "SiteTable") -> "SiteTable":
    from mirab.cli.questions import machine_zone, zone_city

    zone = site.timezone or ZoneInfo(machine_zone())
    usual = {
        "timezone": zone,
        "latitude": zone_city(zone.key)[0],
        "planted": datetime.now(zone).date(),
    }
    return site.model_copy(update={key: usual[key] for key in usual if getattr(site, key) is None})
