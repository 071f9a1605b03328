import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.hillside import hillside
from mirab.config.design.epanet import read_network
from mirab.optimizers.pipes import Junction, Network, Pipe, Source, design_zones
from mirab.optimizers.pipes.looped import search
from mirab.optimizers.pipes.looped.network import steps_from
from mirab.optimizers.pipes.zones.grouping import group_junctions, merge
from tests.optimizers.pipes.cases import UPVC, network_of


def street(head_m, *ground_m):
    """A wide pipe from the source through each level in turn, each drawing 10 L/s."""
    names = ["s", *map(str, range(len(ground_m)))]
    return Network(
        tuple(Junction(name, m, 0.01) for name, m in zip(names[1:], ground_m, strict=True)),
        (Source("s", head_m),),
        tuple(Pipe(f"p{n}", *names[n : n + 2], 1, 900, 140) for n in range(len(ground_m))),
    )


def lifts_m(network):
    return [round(item.lift_m) for item in design_zones(network, 35, 20).zoned.supply.transfers]


def test_a_rise_of_exactly_the_limit_is_not_merged_and_the_order_matters():
    ground_m = {"a": 0, "b": 20, "c": 35, "d": 55}
    links = [("a", "b"), ("b", "c"), ("c", "d")]
    assert merge(ground_m, links, 35) == [("a", "b"), ("c", "d")]
    assert merge(ground_m, links[1:2] + links, 35) == [("a",), ("b", "c"), ("d",)]


@given(
    ground_m=st.lists(st.floats(0, 100), min_size=8, max_size=8),
    ends=st.lists(st.permutations(range(8)), max_size=14),
    rise_m=st.floats(1, 60),
)
def test_zones_are_connected_within_the_rise_and_no_more_than_the_papers(ground_m, ends, rise_m):
    levels_m = {str(node): m for node, m in enumerate(ground_m)}
    links = [(str(one), str(other)) for one, other, *_ in ends]
    pipes = tuple(Pipe(str(n), *link, 1, 1, 1) for n, link in enumerate(links))
    zones = group_junctions(
        Network(tuple(Junction(*e) for e in levels_m.items()), (), pipes), rise_m
    )
    assert sorted(node for zone in zones for node in zone) == sorted(levels_m)
    assert len(zones) <= len(merge(levels_m, links, rise_m))
    for zone in zones:
        assert max(map(levels_m.get, zone)) - min(map(levels_m.get, zone)) < rise_m
        inside = [link for link in links if set(link) <= set(zone)]
        assert steps_from(zone[:1], inside).keys() == set(zone)


def test_a_street_up_a_hill_has_the_figures_of_a_hand_calculation():
    zoning = design_zones(street(0, 0, 30, 60, 90), 35, 20)
    zoned, unzoned = zoning.zoned.supply, zoning.unzoned.supply
    assert [(z.nodes, z.supply_class, z.fed_from) for z in zoning.zones] == [
        (("0", "1"), 1, ()), (("2", "3"), 2, (0,))
    ]  # fmt: skip
    assert unzoned.pumping_kw == pytest.approx(9.81 * 0.04 * 110, rel=1e-3)
    assert zoned.pumping_kw == pytest.approx(9.81 * (0.04 * 50 + 0.02 * 60), rel=1e-3)
    assert unzoned.surplus_kw == pytest.approx(9.81 * 0.01 * (90 + 60 + 30), rel=1e-3)
    assert zoned.surplus_kw == pytest.approx(9.81 * 0.01 * (30 + 30), rel=1e-3)
    assert (unzoned.greatest_pressure_m, zoned.greatest_pressure_m) == pytest.approx(
        (110, 50), abs=0.02
    )


def test_below_a_source_reducing_valves_take_the_place_of_pumps():
    assert lifts_m(street(130, 100, 60, 20)) == [-10, -40, -40]


def test_water_on_its_way_to_a_height_is_not_throttled_in_the_valley():
    assert lifts_m(street(130, 20, 100)) == [-10, 0]


def test_a_looped_hillside_gets_series_supply_through_one_pump_for_each_zone(tmp_path):
    zoning = design_zones(network_of(hillside(), tmp_path)[1], 35, 28)
    zoned, unzoned = zoning.zoned.supply, zoning.unzoned.supply
    assert [zone.supply_class for zone in zoning.zones] == [1, 2, 3, 4]
    assert len(zoned.pumps) == len(zoned.transfers) == 4
    assert min(zoned.pressure_m.values()) == pytest.approx(28, abs=0.02)
    # The paper's four zones gave 0.29, 0.62 and 0.41 of the unzoned figures.
    assert zoned.surplus_kw < 0.35 * unzoned.surplus_kw
    assert zoned.pumping_kw < 0.75 * unzoned.pumping_kw
    assert zoned.greatest_pressure_m < 0.5 * unzoned.greatest_pressure_m


@pytest.mark.parametrize(("source_m", "pumped"), [(462, True), (620, False)])
def test_sized_zones_keep_the_least_head_and_use_gravity_if_they_can(
    source_m, pumped, tmp_path, monkeypatch
):
    monkeypatch.setattr(search, "MOST_MOVES", 50)
    zoning = design_zones(network_of(hillside(6, 3, source_m=source_m), tmp_path)[1], 50, 28, UPVC)
    for alternative in (zoning.zoned, zoning.unzoned):
        assert min(alternative.supply.pressure_m.values()) >= 28
        assert bool(alternative.supply.pumps) == pumped
    orders = zoning.zoned.bill_by_zone(zoning.numbers)
    assert sum(order.cost for order in orders) == pytest.approx(zoning.zoned.sizing.cost)


def test_balerma_stays_on_gravity_and_loses_some_surplus(shared):
    zoning = design_zones(read_network(shared / "data/networks/Balerma.inp").network, 35, 20)
    assert zoning.zoned.supply.pumping_kw == zoning.unzoned.supply.pumping_kw == 0
    assert zoning.zoned.supply.surplus_kw < zoning.unzoned.supply.surplus_kw
    assert min(zoning.zoned.supply.pressure_m.values()) == pytest.approx(20.001, abs=0.001)
