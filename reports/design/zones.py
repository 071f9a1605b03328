"""Pressure zones in words and figures."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mirab.optimizers.pipes.zones.supply import Transfer, ZoneSupply
from mirab.optimizers.pipes.zones.zoning import Alternative, Zoning
from mirab.reports.design.sheet import (
    DesignReport,
    ReportTable,
    bill_json,
    bill_table,
    yearly_table,
)
from mirab.reports.design.sizing import Finance

_MEASURES = {
    "surplus_kw": "Surplus power, kW",
    "pumping_kw": "Pumping power, kW",
    "pump_head_m": "Highest pump head, m",
    "greatest_pressure_m": "Greatest pressure, m",
    "cost": "Cost of pipes",
    "yearly_cost": "The same a year",
}


class Study(NamedTuple):
    zoning: Zoning
    max_rise_m: float
    zones_by_rise: Mapping[float, int]
    finance: Finance
    notes: Sequence[str]


def zones_json(study: Study) -> dict[str, object]:
    zoning, numbers = study.zoning, study.zoning.numbers

    def transfer_json(each: Transfer) -> dict[str, object]:
        device = "pump" if each.lift_m > 0 else "reducing_valve" if each.lift_m else None
        return {
            "pipe": each.pipe, "from": each.giver, "to": each.taker, "device": device,
            "from_zone": numbers.get(each.giver), "to_zone": numbers.get(each.taker),
            "flow_m3_h": 3600 * each.flow_m3_s, "head_m": abs(each.lift_m),
        }  # fmt: skip

    def alternative_json(alternative: Alternative) -> dict[str, object]:
        supply, sizing = alternative.supply, alternative.sizing
        return {
            **_measures(alternative, study.finance),
            "transfers": [transfer_json(each) for each in supply.transfers],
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
    return {
        "zones": zones,
        "zones_by_rise": [
            {"rise_m": m, "zones": count} for m, count in study.zones_by_rise.items()
        ],
        "feeds": [{"from": giver, "to": taker} for giver, taker in zoning.feeds],
        "zoned": zoning.zoned and alternative_json(zoning.zoned),
        "unzoned": zoning.unzoned and alternative_json(zoning.unzoned),
        "notes": study.notes,
    }


def zones_sheet(study: Study) -> DesignReport:
    zoning = study.zoning
    facts = {"Zones": str(len(zoning.zones)), "Rise in a zone": f"under {study.max_rise_m:g} m"}
    tables = [_zones_table(zoning)]
    if zoning.zoned and zoning.unzoned:
        supply = zoning.zoned.supply
        facts["Least head"] = f"{supply.min_head_m:g} m"
        tables.insert(0, _comparison_table(zoning.zoned, zoning.unzoned, study.finance))
        tables.append(_transfers_table(supply.transfers, zoning.numbers))
        tables.append(_equipment_table(supply, zoning.unzoned.supply))
        if sizing := zoning.zoned.sizing:
            tables.append(bill_table(zoning.zoned.bill_by_zone(zoning.numbers), "Pipes by zone"))
            tables.append(yearly_table("Their cost a year", study.finance.yearly(sizing.cost)))
    elif zoning.feeds:
        rows = [
            (_end(giver, zoning.numbers), _end(taker, zoning.numbers))
            for giver, taker in zoning.feeds
        ]
        tables.append(ReportTable("Candidates for transfer points", "<<", [("From", "To"), *rows]))
    counts = [(f"{rise_m:g}", str(count)) for rise_m, count in study.zones_by_rise.items()]
    tables.append(ReportTable("Zones against rise", ">>", [("Rise, m", "Zones"), *counts]))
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
    rows = [(_MEASURES[key], f"{before[key]:,.1f}", f"{after[key]:,.1f}") for key in after]
    return ReportTable("With and without zones", "<>>", [("", "Unzoned", "Zoned"), *rows])


def _zones_table(zoning: Zoning) -> ReportTable:
    rows = [
        (
            str(number),
            str(zone.supply_class or ""),
            str(len(zone.nodes)),
            "{:.1f} to {:.1f}".format(*zone.ground_m),
            ", ".join(
                [
                    *(f"source {name}" for name in zone.sources),
                    *(f"zone {other + 1}" for other in zone.fed_from),
                ]
            ),
        )
        for number, zone in enumerate(zoning.zones, 1)
    ]
    headings = "Zone", "Class", "Nodes", "Ground, m", "Fed from"
    return ReportTable("Zones in their order of supply", ">>>><", [headings, *rows])


def _transfers_table(transfers: Sequence[Transfer], numbers: Mapping[str, int]) -> ReportTable:
    def device(lift_m: float) -> str:
        return (
            f"{'pump' if lift_m > 0 else 'reducing valve'}, {abs(lift_m):.1f} m"
            if lift_m
            else "none"
        )

    rows = [
        (each.pipe, _end(each.giver, numbers), _end(each.taker, numbers),
         f"{3600 * each.flow_m3_s:,.1f}", device(each.lift_m))
        for each in sorted(transfers, key=lambda each: numbers.get(each.taker, 0))
    ]  # fmt: skip
    return ReportTable(
        "Transfer points", "<<<><", [("Pipe", "From", "To", "m³/h", "Device"), *rows]
    )


def _equipment_table(zoned: ZoneSupply, unzoned: ZoneSupply) -> ReportTable:
    still_open = {pipe.id for pipe in zoned.network.open_pipes}
    pipes = {
        "Pump": [each.pipe for each in zoned.pumps],
        "Reducing valve": [each.pipe for each in zoned.transfers if each.lift_m < 0],
        "Shut valve": [pipe.id for pipe in unzoned.network.open_pipes if pipe.id not in still_open],
    }
    rows = [(part, str(len(ids)), ", ".join(ids)) for part, ids in pipes.items()]
    return ReportTable("Bill of materials", "<><", [("Part", "Count", "In pipes"), *rows])


def _end(node: str, numbers: Mapping[str, int]) -> str:
    return f"{node} (zone {numbers[node]})" if node in numbers else f"source {node}"
