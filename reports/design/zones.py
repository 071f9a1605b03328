"""The report, the JSON and the drawings of a network's pressure zones."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mirab.domain.phrases import Translatable, quantity, unit
from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.zones.supply import Transfer, ZoneSupply
from mirab.optimizers.pipes.zones.zoning import Alternative, Zoning
from mirab.reports.charts import BLACK, BLUE, GREY, ORANGE, PALETTE, RED, Chart, number_axis
from mirab.reports.design import drawing
from mirab.reports.design.bills import bill_json, bill_table, yearly_table
from mirab.reports.design.report import DesignReport, Figure, ReportTable
from mirab.reports.design.sizing import Finance

_MEASURES = {
    "surplus_kw": ("Surplus power", "kW"),
    "pumping_kw": ("Pumping power", "kW"),
    "pump_head_m": ("Highest pump head", "m"),
    "greatest_pressure_m": ("Greatest pressure", "m"),
    "cost": ("Cost of pipes", ""),
    "yearly_cost": ("The same a year", ""),
}
"""The name and the unit of each row in the comparison of a zoned and an unzoned network."""


class ZoneStudy(NamedTuple):
    """A zoning, with everything else that its report shows."""

    zoning: Zoning
    max_rise_m: float
    zones_by_rise: Mapping[float, int]
    finance: Finance
    notes: Sequence[str]


def zones_json(study: ZoneStudy) -> dict[str, object]:
    zoning, numbers = study.zoning, study.zoning.numbers

    def transfer_json(link: Transfer) -> dict[str, object]:
        device = "pump" if link.lift_m > 0 else "reducing_valve" if link.lift_m else None
        return {
            "pipe": link.pipe, "from": link.giver, "to": link.taker, "device": device,
            "from_zone": numbers.get(link.giver), "to_zone": numbers.get(link.taker),
            "flow_m3_h": 3600 * link.flow_m3_s, "head_m": abs(link.lift_m),
        }  # fmt: skip

    def alternative_json(alternative: Alternative) -> dict[str, object]:
        supply, sizing = alternative.supply, alternative.sizing
        return {
            **_measures(alternative, study.finance),
            "transfers": [transfer_json(link) for link in supply.transfers],
            "closed_pipes": [pipe.id for pipe in supply.network.pipes if pipe.closed],
            "pressures_m": supply.pressure_m,
            "diameters_mm": sizing and {pipe: size.inner_mm for pipe, size in sizing.sizes.items()},
            "bill": sizing and bill_json(sizing.bill),
        }

    zones = [
        {
            "zone": number, "class": zone.supply_class, "ground_m": zone.ground_m,
            "sources": zone.sources, "fed_from": [other + 1 for other in zone.fed_from],
            "nodes": zone.nodes,
        }
        for number, zone in enumerate(zoning.zones, 1)
    ]  # fmt: skip
    by_rise = [{"rise_m": m, "zones": count} for m, count in study.zones_by_rise.items()]
    return {
        "zones": zones,
        "zones_by_rise": by_rise,
        "feeds": [{"from": giver, "to": taker} for giver, taker in zoning.feeds],
        "zoned": zoning.zoned and alternative_json(zoning.zoned),
        "unzoned": zoning.unzoned and alternative_json(zoning.unzoned),
        "notes": study.notes,
    }


def zones_report(study: ZoneStudy) -> DesignReport:
    zoning = study.zoning
    rise = quantity(study.max_rise_m, "g m")
    facts = {"Zones": str(len(zoning.zones)), "Rise in a zone": f"under {rise}"}
    tables = [_zones_table(zoning)]
    if zoning.zoned and zoning.unzoned:
        supply = zoning.zoned.supply
        facts["Least head"] = str(quantity(supply.min_head_m, "g m"))
        tables.insert(0, _comparison_table(zoning.zoned, zoning.unzoned, study.finance))
        tables.append(_transfers_table(supply.transfers, zoning.numbers))
        tables.append(_equipment_table(supply, zoning.unzoned.supply))
        if sizing := zoning.zoned.sizing:
            tables.append(bill_table(zoning.zoned.bill_by_zone(zoning.numbers), "Pipes by zone"))
            tables.append(yearly_table("Their cost a year", study.finance.yearly(sizing.cost)))
    elif zoning.feeds:
        rows = [[_node_text(node, zoning.numbers) for node in feed] for feed in zoning.feeds]
        tables.append(ReportTable("Candidates for transfer points", "<<", [("From", "To"), *rows]))
    counts = [(quantity(m, "g (m)"), str(count)) for m, count in study.zones_by_rise.items()]
    headings = f"Rise, {unit('m')}", "Zones"
    tables.append(ReportTable("Zones against rise", ">>", [headings, *counts]))
    notes = list(study.notes)
    if any(zone.supply_class for zone in zoning.zones):
        notes.append(
            "A zone's class is its step in the supply: class 1 is fed from a source, class 2 from"
            " a zone of class 1, and so on."
        )
    return DesignReport("Pressure zones", facts, notes, tables)


def _measures(alternative: Alternative, finance: Finance) -> dict[str, float]:
    supply, sizing = alternative.supply, alternative.sizing
    measures = {
        "surplus_kw": supply.surplus_kw,
        "pumping_kw": supply.pumping_kw,
        "pump_head_m": max((pump.lift_m for pump in supply.pumps), default=0),
        "greatest_pressure_m": supply.greatest_pressure_m,
    }
    if sizing:
        measures |= {"cost": sizing.cost, "yearly_cost": sum(finance.yearly(sizing.cost).values())}
    return measures


def _comparison_table(zoned: Alternative, unzoned: Alternative, finance: Finance) -> ReportTable:
    before, after = _measures(unzoned, finance), _measures(zoned, finance)
    rows: list[Sequence[Translatable]] = [("", "Unzoned", "Zoned")]
    for key in after:
        name, symbol = _MEASURES[key]
        title, form = (f"{name}, {unit(symbol)}", f",.1f ({symbol})") if symbol else (name, ",.1f")
        rows.append((title, quantity(before[key], form), quantity(after[key], form)))
    return ReportTable("With and without zones", "<>>", rows)


def _zones_table(zoning: Zoning) -> ReportTable:
    rows = [("Zone", "Class", "Nodes", f"Ground, {unit('m')}", "Fed from")]
    for number, zone in enumerate(zoning.zones, 1):
        supply_class, nodes = str(zone.supply_class or ""), str(len(zone.nodes))
        ground = " to ".join(str(quantity(m, ".1f (m)")) for m in zone.ground_m)
        feeders = [f"source {name}" for name in zone.sources]
        feeders += [f"zone {other + 1}" for other in zone.fed_from]
        rows.append((str(number), supply_class, nodes, ground, ", ".join(feeders)))
    return ReportTable("Zones in their order of supply", ">>>><", rows)


def _transfers_table(transfers: Sequence[Transfer], numbers: Mapping[str, int]) -> ReportTable:
    rows: list[Sequence[Translatable]] = [("Pipe", "From", "To", unit("m³/h"), "Device")]
    for link in sorted(transfers, key=lambda link: numbers.get(link.taker, 0)):
        kind = "pump" if link.lift_m > 0 else "reducing valve"
        device = f"{kind}, {quantity(abs(link.lift_m), '.1f m')}" if link.lift_m else "none"
        ends = _node_text(link.giver, numbers), _node_text(link.taker, numbers)
        rows.append((link.pipe, *ends, quantity(3600 * link.flow_m3_s, ",.1f (m³/h)"), device))
    return ReportTable("Transfer points", "<<<><", rows)


def _equipment_table(zoned: ZoneSupply, unzoned: ZoneSupply) -> ReportTable:
    still_open = {pipe.id for pipe in zoned.network.open_pipes}
    pipes = {
        "Pump": [link.pipe for link in zoned.pumps],
        "Reducing valve": [link.pipe for link in zoned.transfers if link.lift_m < 0],
        "Shut valve": [pipe.id for pipe in unzoned.network.open_pipes if pipe.id not in still_open],
    }
    rows = [(part, str(len(ids)), ", ".join(ids)) for part, ids in pipes.items()]
    return ReportTable("Bill of materials", "<><", [("Part", "Count", "In pipes"), *rows])


def _node_text(node: str, numbers: Mapping[str, int]) -> str:
    return f"{node} (zone {numbers[node]})" if node in numbers else f"source {node}"


def zones_figures(study: ZoneStudy, network: Network, nodes: drawing.Coordinates) -> list[Figure]:
    zoned, unzoned = study.zoning.zoned, study.zoning.unzoned
    counts = list(study.zones_by_rise.items())
    x = drawing.metres_axis([0, *study.zones_by_rise], "Greatest rise in a zone")
    by_rise = Chart("Zones", x, number_axis([0, 5, *study.zones_by_rise.values()], "Zones"))
    by_rise.line(counts, BLUE)
    by_rise.dots(
        [(study.max_rise_m, len(study.zoning.zones))], ORANGE, radius_px=5, legend="Chosen"
    )
    figures = [_zones_map(study, zoned.supply.network if zoned else network, nodes)]
    if zoned and unzoned:
        series = {"Unzoned": unzoned.supply.pressure_m, "Zoned": zoned.supply.pressure_m}
        figures.append(drawing.pressure_figure(network, series, zoned.supply.min_head_m))
    return [*figures, Figure("The count of zones against their rise.", by_rise)]


def _zones_map(study: ZoneStudy, network: Network, nodes: drawing.Coordinates) -> Figure:
    chart, nodes, caption = drawing.network_map(network, nodes)
    numbers, zoned = study.zoning.numbers, study.zoning.zoned
    for pipe in network.pipes:
        ends, zone = (nodes[pipe.start], nodes[pipe.end]), numbers.get(pipe.start)
        if pipe.closed:
            chart.line(ends, GREY, width_px=0.8, dashed=True, legend="Closed")
        else:
            inside = zone and zone == numbers.get(pipe.end)
            chart.line(ends, PALETTE[(zone - 1) % 4] if zone and inside else BLACK, width_px=1.6)
    for number, members in enumerate(study.zoning.zones, 1):
        spots = [nodes[node] for node in members.nodes]
        x, y = (sum(values) / len(spots) for values in zip(*spots, strict=True))
        middle = min(spots, key=lambda spot: (spot[0] - x) ** 2 + (spot[1] - y) ** 2)
        chart.label(middle, str(number), PALETTE[(number - 1) % 4])
    transfers = zoned.supply.transfers if zoned else ()
    drawing.draw_sources(chart, network, nodes)
    chart.dots((nodes[link.giver] for link in transfers if link.lift_m > 0), RED, legend="Pump")
    valves = (nodes[link.taker] for link in transfers if link.lift_m < 0)
    chart.dots(valves, RED, hollow=True, legend="Reducing valve")
    return Figure(f"The zones, by number. {caption}", chart)
