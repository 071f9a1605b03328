"""`mirab design zones` and `mirab design pipes`, which read EPANET files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mirab.cli.design.work import check_outputs, designing, publish
from mirab.cli.terminal import JsonFlag, ReportOption, SeedOption, write_file
from mirab.config.errors import BadInputError

if TYPE_CHECKING:
    from mirab.config.design.epanet import NetworkFile
    from mirab.optimizers.pipes import PipeSize
    from mirab.reports.design.sizing import Finance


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
    from mirab.config.design.epanet import read_network, rewritten
    from mirab.optimizers.pipes.zones.zoning import design_zones, outline_zones, zones_by_rise
    from mirab.reports.design.network_figures import zones_figures
    from mirab.reports.design.zones import Study, zones_json, zones_sheet

    check_outputs([file, prices], out, report)
    given, sizes = read_network(file), _sizes(prices, price_formula)
    pumpless = given.without_source_pumps()
    obstacle = pumpless.obstacle(needs_diameters=not sizes)
    if obstacle and sizes:
        raise BadInputError(obstacle)
    with designing(file):
        if obstacle:
            zoning = outline_zones(given.network, max_rise_m, given.other_ways)
            notes = [f"Heads were not worked out. {obstacle}"]
        else:
            zoning = design_zones(pumpless.network, max_rise_m, min_head_m, sizes, seed=seed)
            notes = [f"The head of {pump} is chosen afresh." for pump in given.unmodelled]
            notes += _assumptions(given)
        by_rise = zones_by_rise(given.network, max_rise_m)
    if out:
        supply = zoning.zoned.supply if zoning.zoned else None
        write_file(
            out,
            rewritten(given, supply.network if supply else given.network, zoning.numbers, supply),
        )
    study = Study(zoning, max_rise_m, by_rise, _finance(interest, life_years, upkeep), notes)
    result = zones_json(study) if as_json else None
    publish(
        zones_sheet(study),
        lambda: zones_figures(study, given.network, given.places),
        report,
        result,
    )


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
    from mirab.config.design.epanet import read_network, rewritten
    from mirab.optimizers.pipes import size_pipes
    from mirab.reports.design.network_figures import sizing_figures
    from mirab.reports.design.sizing import front_json, front_sheet

    check_outputs([file, prices], out, report)
    given, sizes = read_network(file), _sizes(prices, price_formula)
    if obstacle := given.obstacle(needs_diameters=False):
        raise BadInputError(obstacle)
    with designing(file):
        front = size_pipes(
            given.network,
            sizes,
            min_head_m,
            seed=seed,
            population=population,
            generations=generations,
        )
    if out:
        write_file(out, rewritten(given, front[0].network))
    finance, notes = _finance(interest, life_years, upkeep), _assumptions(given)
    if closed := [pipe.id for pipe in given.network.pipes if pipe.closed]:
        notes.append(f"Closed pipes are left as they are, and cost nothing: {', '.join(closed)}.")
    result = front_json(front, finance, notes) if as_json else None
    sheet = front_sheet(front, finance, notes)
    publish(sheet, lambda: sizing_figures(front, given.places, min_head_m), report, result)


def _sizes(
    prices: Path | None, formula: tuple[float, float, float] | None
) -> tuple["PipeSize", ...]:
    from mirab.config.design.prices import PriceFormula, read_prices

    if formula and not (prices and all(0 <= term <= 1e9 for term in formula) and formula[2] <= 5):
        raise BadInputError(
            "--price-formula needs the bores in --prices, no term below 0, and ALPHA up to 5."
        )
    return read_prices(prices, formula and PriceFormula(*formula)) if prices else ()


def _finance(interest: float, life_years: float, upkeep: float) -> "Finance":
    from mirab.optimizers.pipes.costs import yearly_share
    from mirab.reports.design.sizing import Finance

    return Finance(yearly_share(interest, life_years, upkeep=0), upkeep)


def _assumptions(given: "NetworkFile") -> list[str]:
    notes = []
    if given.busiest_period:
        notes.append(
            f"Demands are those of the patterns' busiest period, no. {given.busiest_period}."
        )
    if tanks := [row.id for row in given.document.rows["TANKS"]]:
        notes.append(f"Tanks count as fixed heads, at their first level: {', '.join(tanks)}.")
    return notes
