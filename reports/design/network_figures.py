"""Drawings of a looped network: its sizes, its zones, its pressures and its front."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from mirab.optimizers.pipes.looped.network import Network
from mirab.optimizers.pipes.looped.sizing import Sizing
from mirab.reports.charts import BLACK, BLUE, GREY, INKS, ORANGE, RED, Chart, number_axis
from mirab.reports.design.plan_view import Point, draw_pipes, plan_view
from mirab.reports.design.sheet import Figure
from mirab.reports.design.zones import Study

Places = Mapping[str, Point]


def sizing_figures(front: Sequence[Sizing], places: Places, min_head_m: float) -> list[Figure]:
    cheapest = front[0]
    chart, places, caption = _map(cheapest.network, places)
    pipes = cheapest.network.open_pipes
    draw_pipes(
        chart, ((cheapest.sizes[each.id], places[each.start], places[each.end]) for each in pipes)
    )
    _draw_sources(chart, cheapest.network, places)
    points = [(each.cost / 1000, each.surplus_kw) for each in front]
    costs, surpluses = zip(*points, strict=True)
    trade = Chart(
        "Front", number_axis(costs, "Cost, thousands"), number_axis(surpluses, "Surplus power, kW")
    )
    trade.line(points, BLUE, width_px=1)
    trade.dots(points, BLUE, hollow=True)
    trade.dots(points[:1], ORANGE, radius_px=5, legend="Cheapest")
    return [
        Figure(f"The cheapest design, with its sizes in mm. {caption}", chart),
        _pressures(cheapest.network, {"Junction": cheapest.pressure_m}, min_head_m),
        Figure("No design found is better than these on both counts.", trade),
    ]


def zones_figures(study: Study, network: Network, places: Places) -> list[Figure]:
    zoned, unzoned = study.zoning.zoned, study.zoning.unzoned
    counts = list(study.zones_by_rise.items())
    x = number_axis([0, *study.zones_by_rise], "Greatest rise in a zone, m")
    by_rise = Chart("Zones", x, number_axis([0, 5, *study.zones_by_rise.values()], "Zones"))
    by_rise.line(counts, BLUE)
    by_rise.dots(
        [(study.max_rise_m, len(study.zoning.zones))], ORANGE, radius_px=5, legend="Chosen"
    )
    figures = [_zones_map(study, zoned.supply.network if zoned else network, places)]
    if zoned and unzoned:
        series = {"Unzoned": unzoned.supply.pressure_m, "Zoned": zoned.supply.pressure_m}
        figures.append(_pressures(network, series, zoned.supply.min_head_m))
    return [*figures, Figure("The count of zones against their rise.", by_rise)]


def _zones_map(study: Study, network: Network, places: Places) -> Figure:
    chart, places, caption = _map(network, places)
    numbers, zoned = study.zoning.numbers, study.zoning.zoned
    for pipe in network.pipes:
        ends, zone = (places[pipe.start], places[pipe.end]), numbers.get(pipe.start)
        if pipe.closed:
            chart.line(ends, GREY, width_px=0.8, dashed=True, legend="Closed")
        else:
            inside = zone and zone == numbers.get(pipe.end)
            chart.line(ends, INKS[(zone - 1) % 4] if zone and inside else BLACK, width_px=1.6)
    for number, members in enumerate(study.zoning.zones, 1):
        spots = [places[node] for node in members.nodes]
        x, y = (sum(values) / len(spots) for values in zip(*spots, strict=True))
        middle = min(spots, key=lambda spot: (spot[0] - x) ** 2 + (spot[1] - y) ** 2)
        chart.label(middle, str(number), INKS[(number - 1) % 4])
    transfers = zoned.supply.transfers if zoned else ()
    _draw_sources(chart, network, places)
    chart.dots((places[each.giver] for each in transfers if each.lift_m > 0), RED, legend="Pump")
    valves = (places[each.taker] for each in transfers if each.lift_m < 0)
    chart.dots(valves, RED, hollow=True, legend="Reducing valve")
    return Figure(f"The zones, by number. {caption}", chart)


def _pressures(
    network: Network, series: Mapping[str, Mapping[str, float]], min_head_m: float
) -> Figure:
    x = number_axis((node.ground_m for node in network.junctions), "Ground level, m")
    pressures_m = [m for pressure_m in series.values() for m in pressure_m.values()]
    chart = Chart("Pressures", x, number_axis([0, *pressures_m], "Pressure, m"))
    for (name, pressure_m), ink in zip(series.items(), (ORANGE, BLUE)[-len(series) :], strict=True):
        points = ((node.ground_m, pressure_m[node.id]) for node in network.junctions)
        chart.dots(
            points, ink, radius_px=2.5 if ink is ORANGE else 1.5, hollow=ink is ORANGE, legend=name
        )
    chart.line(
        [(x.start, min_head_m), (x.end, min_head_m)], RED, width_px=1.5, dashed=True, legend="Least"
    )
    return Figure("The pressure at every junction.", chart)


def _map(network: Network, places: Places) -> tuple[Chart, Places, str]:
    """Without coordinates for every node, a diagram in rows by distance from the sources."""
    nodes = [node.id for node in network.sources] + [node.id for node in network.junctions]
    caption = ""
    if not places.keys() >= set(nodes):
        rows, steps = defaultdict(list), network.steps_from_a_source()
        for node in dict.fromkeys([*steps, *nodes]):
            rows[steps.get(node, -1)].append(node)
        places = {
            node: ((place + 0.5) / len(row), -step / len(rows))
            for step, row in rows.items()
            for place, node in enumerate(row)
        }
        caption = "The file lacks coordinates, so this is a diagram and no map."
    return plan_view("Layout", [places[node] for node in nodes]), places, caption


def _draw_sources(chart: Chart, network: Network, places: Places) -> None:
    chart.dots(
        (places[source.id] for source in network.sources), BLACK, radius_px=4.5, legend="Source"
    )
