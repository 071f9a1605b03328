from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from benchmarks.hillside import hillside
from benchmarks.pipes import SIZINGS
from mirab.config.design.epanet import read_network
from mirab.optimizers.pipes import (
    Junction,
    Network,
    NoDesignError,
    Pipe,
    PipeSize,
    Source,
    size_pipes,
)
from mirab.optimizers.pipes.looped import search
from mirab.optimizers.pipes.looped.hydraulics import steady_state
from mirab.optimizers.pipes.looped.search import towards_economic
from mirab.optimizers.pipes.looped.sizer import Sizer
from tests.optimizers.pipes.cases import UPVC, network_of

epanet_answer = pytest.importorskip("benchmarks.epanet").epanet_answer

AWKWARD = """
[JUNCTIONS]
a 10 20
b 12 0.02
c 8 0.15
d 15 0
e 5 -2
[RESERVOIRS]
high 70
[TANKS]
low 50 4 0 9 10 0
[PIPES]
1 high a 500 150 {roughness} 8
2 a low 700 100 {roughness}
3 a b 900 25 {roughness}
4 a c 900 60 {roughness}
5 c d 100 80 {roughness}
6 a e 300 80 {roughness}
7 e a 200 50 {roughness} 2 Open
8 b e 50 100 {roughness} 0 Closed
9 high low 900 80 {roughness}
[OPTIONS]
Units LPS
Headloss {law}
Viscosity 1.2
"""


def assert_heads_agree(path, diameters_mm):
    heads_m = steady_state(read_network(path).network.with_diameters(diameters_mm)).head_m
    theirs = epanet_answer(path, diameters_mm).head_m
    assert {node: heads_m[node] for node in theirs} == pytest.approx(theirs, abs=0.002)


@pytest.mark.parametrize(
    "text",
    [
        *(hillside(darcy=darcy, us_units=us) for darcy, us in product([False, True], repeat=2)),
        AWKWARD.format(roughness=120, law="H-W"),
        AWKWARD.format(roughness=0.1, law="D-W"),
    ],
    ids=["H-W", "H-W in feet", "D-W", "D-W in feet", "awkward H-W", "laminar to turbulent"],
)
def test_heads_agree_with_epanet(text, tmp_path):
    assert_heads_agree(network_of(text, tmp_path)[0], {})


@pytest.mark.parametrize("case", SIZINGS, ids=lambda case: case.name)
def test_heads_agree_with_epanet_on_the_published_networks(case, shared):
    path = shared / "data" / "networks" / case.file
    pipes = read_network(path).network.pipes
    bores_mm = np.random.default_rng(0).choice(
        [size.inner_mm for size in case.sizes[-3:]], len(pipes)
    )
    assert_heads_agree(
        path, {p.id: mm for p, mm in zip(pipes, bores_mm, strict=True) if p.inner_mm < 1}
    )


@pytest.mark.parametrize(
    ("case", "gap"), [(SIZINGS[0], 0), (SIZINGS[1], 0.01)], ids=["Two-loop", "Hanoi"]
)
def test_sizing_reaches_the_best_known_and_epanet_finds_the_whole_front_feasible(case, gap, shared):
    path = shared / "data" / "networks" / case.file
    front = size_pipes(read_network(path).network, case.sizes, case.min_head_m, generations=30)
    assert front[0].cost <= case.best_known * (1 + gap)
    assert len(front) > 1
    assert all(a.cost < b.cost and a.surplus_kw > b.surplus_kw for a, b in pairwise(front))
    for sizing in front:
        bores_mm = {pipe: size.inner_mm for pipe, size in sizing.sizes.items()}
        assert min(epanet_answer(path, bores_mm).pressure_m.values()) >= case.min_head_m


@pytest.fixture
def short_search(monkeypatch):
    monkeypatch.setattr(search, "MOST_MOVES", 150)


def ring(head_m=50):
    ends = ["sa", "ab", "bc", "ad", "dc"]
    return Network(
        tuple(Junction(name, 2 * n, 0.004 * (n + 1)) for n, name in enumerate("abcd")),
        (Source("s", head_m),),
        tuple(Pipe(name, *name, 400 + 100 * n, 0, 140) for n, name in enumerate(ends)),
    )


@pytest.mark.usefixtures("short_search")
def test_the_front_of_a_small_ring_is_the_one_that_brute_force_finds():
    sizes, points = UPVC[2:6], []
    sizer = Sizer(ring(), sizes, np.array([20.0, 22, 24, 26]))
    for design in map(np.array, product(range(4), repeat=5)):
        if (spare_m := sizer.spare_m(design)).min() >= 0:
            points.append((sizer.cost(design), sizer.surplus_kw(spare_m)))
    points.sort()
    best = [p for n, p in enumerate(points) if all(p[1] < other[1] for other in points[:n])]
    front = size_pipes(ring(), sizes, 20, generations=30)
    assert np.array([(item.cost, item.surplus_kw) for item in front]) == pytest.approx(
        np.array(best)
    )


@pytest.mark.usefixtures("short_search")
def test_equal_seeds_give_equal_fronts_whatever_sizes_the_file_had(tmp_path):
    _, network = network_of(hillside(4, 4, rise_m=-10, source_m=495), tmp_path)
    other = network.with_diameters({pipe.id: 1 for pipe in network.pipes})
    fronts = [
        size_pipes(item, UPVC, 20, seed=5, population=12, generations=5)
        for item in (network, other)
    ]
    assert fronts[0] == fronts[1]


@pytest.mark.usefixtures("short_search")
def test_a_narrow_pipe_is_found_where_the_widest_would_drain_the_network():
    network = ring()
    drain = Pipe("drain", "c", "sump", 100, 0, 140)
    network = replace(
        network, sources=(*network.sources, Source("sump", 0)), pipes=(*network.pipes, drain)
    )
    sizing = size_pipes(network, [PipeSize(20, 1), *UPVC[2:6]], 20, generations=0)[0]
    assert sizing.sizes["drain"].inner_mm == 20
    assert min(sizing.pressure_m.values()) >= 20


def test_a_mutation_moves_towards_the_economic_diameter():
    sizer, rng = Sizer(ring(), UPVC, np.zeros(4)), np.random.default_rng(0)
    design = sizer.widest
    for _ in range(60):
        design = towards_economic(sizer, design, rng)
    speed_m_s = 0.04 / (np.pi / 4 * sizer.inner_m[design[0]] ** 2)
    assert 0.6 <= speed_m_s <= 2.5


@pytest.mark.parametrize(
    ("head_m", "sizes", "words"),
    [
        (25, UPVC, "junction d.*stands at 6.0 m.*source at 25.0 m. Raise"),
        (50, UPVC[:2], "71.6 mm.*wider pipes"),
    ],
)
def test_a_head_out_of_reach_is_named_with_its_cause(head_m, sizes, words):
    with pytest.raises(NoDesignError, match=words):
        size_pipes(ring(head_m), sizes, 20)
