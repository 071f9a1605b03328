"""`mirab design zones` and `mirab design pipes`, which read EPANET files."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mirab.cli.design.output import check_outputs, designing, show_result
from mirab.cli.options import JsonFlag, ReportOption, SeedOption
from mirab.cli.terminal import write_file
from mirab.config.errors import BadInputError

if TYPE_CHECKING:
    from mirab.config.design.epanet import NetworkFile
    from mirab.optimizers.pipes import PipeSize


def _number(least: float, most: float, help: str) -> typer.models.OptionInfo:
    def check(option: typer.CallbackParam, value: float) -> float:
        if not least <= value <= most:
            raise BadInputError(f"{option.opts[0]} is {value:g}. Give {least:g} to {most:g}.")
        return value

    info: typer.models.OptionInfo = typer.Option(callback=check, help=help)
    return info


_Network = Annotated[
    Path, typer.Argument(metavar="NET.inp", help="The network, as EPANET saves it.")
]
_Rise = Annotated[float, _number(0.1, 10_000, "Ground levels in a zone differ by less than this.")]
_MinHead = Annotated[float, _number(0, 1000, "The least pressure at any junction.")]
_Formula = Annotated[
    tuple[float, float, float] | None,
    typer.Option(metavar="A B ALPHA", help="Price a metre at A + B·D^ALPHA, with the bore D in m."),
]
_Interest = Annotated[float, _number(0, 1, "For the yearly cost: 0.07 is 7 %.")]
_Life = Annotated[float, _number(1, 200, "For the yearly cost.")]
_Upkeep = Annotated[float, _number(0, 1, "A year's share of the investment.")]
_Out = Annotated[Path | None, typer.Option(metavar="FILE.inp", help="Also write the new network.")]
_PRICES = "The sizes on sale: inner_mm,price_per_m."


def zones(
    file: _Network,
    max_rise_m: _Rise,
    min_head_m: _MinHead = 20,
    prices: Annotated[
        Path | None, typer.Option(metavar="CSV", help=f"Size the pipes too. {_PRICES}")
    ] = None,
    price_formula: _Formula = None,
    interest: _Interest = 0.07,
    life_years: _Life = 20,
    upkeep: _Upkeep = 0.03,
    out: _Out = None,
    seed: SeedOption = 0,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Cut a hilly network into pressure zones, with their pumps and reducing valves."""
    from mirab.config.design.epanet import network_text, read_network
    from mirab.optimizers.pipes.zones.zoning import design_zones, outline_zones, zones_by_rise
    from mirab.reports.design.sizing import Finance
    from mirab.reports.design.zones import ZoneStudy, zones_figures, zones_json, zones_report

    check_outputs([file, prices], out, report)
    inp, sizes = read_network(file), _sizes(prices, price_formula)
    pumpless = inp.without_source_pumps()
    reason = pumpless.why_unsolvable(needs_diameters=not sizes)
    if reason and sizes:
        raise BadInputError(reason)
    with designing(file):
        if reason:
            zoning = outline_zones(inp.network, max_rise_m, inp.other_links)
            notes = [f"Heads were not worked out. {reason}"]
        else:
            zoning = design_zones(pumpless.network, max_rise_m, min_head_m, sizes, seed=seed)
            notes = [f"The head of {pump} is chosen afresh." for pump in inp.unmodelled]
            notes += _assumptions(inp)
        by_rise = zones_by_rise(inp.network, max_rise_m)
    if out:
        supply = zoning.zoned.supply if zoning.zoned else None
        network = supply.network if supply else inp.network
        write_file(out, network_text(inp, network, zoning.numbers, supply))
    study = ZoneStudy(zoning, max_rise_m, by_rise, Finance(interest, life_years, upkeep), notes)
    result = zones_json(study) if as_json else None
    figures = partial(zones_figures, study, inp.network, inp.coordinates)
    show_result(zones_report(study), figures, report, result)


def pipes(
    file: _Network,
    prices: Annotated[Path, typer.Option(metavar="CSV", help=_PRICES)],
    min_head_m: _MinHead,
    price_formula: _Formula = None,
    interest: _Interest = 0.07,
    life_years: _Life = 20,
    upkeep: _Upkeep = 0.03,
    population: Annotated[
        int | None, typer.Option(min=4, max=1000, help="Designs in a generation.")
    ] = None,
    generations: Annotated[
        int | None, typer.Option(min=1, max=100_000, help="Of the search.")
    ] = None,
    out: _Out = None,
    seed: SeedOption = 0,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Size every pipe of a network, trading cost against surplus power."""
    from mirab.config.design.epanet import network_text, read_network
    from mirab.optimizers.pipes import size_pipes
    from mirab.reports.design.sizing import Finance, sizing_figures, sizing_json, sizing_report

    check_outputs([file, prices], out, report)
    inp, sizes = read_network(file), _sizes(prices, price_formula)
    if reason := inp.why_unsolvable(needs_diameters=False):
        raise BadInputError(reason)
    with designing(file):
        front = size_pipes(
            inp.network,
            sizes,
            min_head_m,
            seed=seed,
            population=population,
            generations=generations,
        )
    if out:
        write_file(out, network_text(inp, front[0].network))
    finance, notes = Finance(interest, life_years, upkeep), _assumptions(inp)
    if closed := [pipe.id for pipe in inp.network.pipes if pipe.closed]:
        notes.append(f"Closed pipes are left as they are, and cost nothing: {', '.join(closed)}.")
    result = sizing_json(front, finance, notes) if as_json else None
    summary = sizing_report(front, finance, notes)
    show_result(summary, lambda: sizing_figures(front, inp.coordinates, min_head_m), report, result)


def _sizes(
    prices: Path | None, formula: tuple[float, float, float] | None
) -> tuple["PipeSize", ...]:
    from mirab.config.design.costs import PriceFormula, read_prices

    if formula and not (prices and all(0 <= term <= 1e9 for term in formula) and formula[2] <= 5):
        raise BadInputError(
            "--price-formula needs the bores in --prices, no term below 0, and ALPHA up to 5."
        )
    return read_prices(prices, formula and PriceFormula(*formula)) if prices else ()


def _assumptions(inp: "NetworkFile") -> list[str]:
    """Return notes on how the file was simplified to one steady state."""
    notes = []
    if period := inp.busiest_period:
        notes.append(f"Demands are those of the patterns' busiest period, no. {period}.")
    if tanks := [row.id for row in inp.document.rows["TANKS"]]:
        notes.append(f"Tanks count as fixed heads, at their first level: {', '.join(tanks)}.")
    return notes
