import pytest

from mirab.config.design.epanet import network_text, read_network
from mirab.config.errors import BadInputError

SMALL = """\
[JUNCTIONS]
a 10 5
b 20 2 ; the orchard
[RESERVOIRS]
r 60
[PIPES]
1 r a 100 200 130
2 a b 100 150 130 ; laid in 1998
[OPTIONS]
Units LPS
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "net.inp").write_bytes(text.encode(encoding))
        return read_network(tmp_path / "net.inp")

    return read


def test_a_file_that_names_no_unit_is_in_feet_inches_and_gallons(read):
    network = read(SMALL.replace("Units LPS", "Headloss D-W")).network
    pipe = network.pipes[0]
    assert (pipe.length_m, pipe.inner_mm, pipe.roughness) == pytest.approx((30.48, 5080, 39.624))
    assert network.junctions[0].demand_m3_s == pytest.approx(5 * 3.785412e-3 / 60, rel=1e-5)


def test_a_file_saved_on_windows_gives_the_same_network(read):
    saved = SMALL.lower().replace(" ", "\t").replace("\n", "\r\n") + "[end]\r\nnotes"
    assert read(saved, "utf-16").network == read(SMALL).network


def test_listed_demands_replace_the_junctions_and_the_busiest_period_counts(read):
    file = read(
        SMALL + "Demand Multiplier 0.5\n[DEMANDS]\na 4 day\na 1\n[PATTERNS]\nday 0.5 3\nday 1\n"
    )
    assert [1000 * j.demand_m3_s for j in file.network.junctions] == pytest.approx(
        [6.5, 1], rel=1e-4
    )
    assert file.busiest_period == 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("LPS", "LITRES", 'line 10: the unit "LITRES" is unknown. Write one of: LPS'),
        ("[RESERVOIRS]", "c 5 1\n[RESERVOIRS]", "line 4: junction c is disconnected"),
        ("2 a b", "2 a x", 'line 8: 2 ends at "x"'),
        ("2 a b", "2 b b", "line 8: 2 starts and ends at b"),
        ("b 20 2", "a 20 2", 'line 3: the node "a" is also on line 2'),
        ("b 20 2", "b 20,5 2", 'line 3: the elevation of b is "20,5"'),
        ("b 20 2", "b nan 2", 'line 3: the elevation of b is "nan"'),
        ("b 20 2", "b 20 2 night", 'line 3: there is no pattern "night"'),
        ("100 200 130", "100 200", "line 7: the roughness of 1 is missing"),
        ("100 200 130", "0 200 130", "line 7: the length of 1 is 0"),
        ("200 130", "200 130 0 shut", 'line 7: pipe 1 has the status "SHUT"'),
        ("LPS", "LPS\n[STATUS]\n2 shut", 'line 12: pipe 2 has the status "SHUT"'),
        ("[PIPES]", "[PIPS]", r"line 6: .* Did you mean \[PIPES\]"),
        ("LPS", "LPS\nHeadloss Manning", 'line 11: "Manning" is no head loss formula'),
        (SMALL, "", r"has no \[JUNCTIONS\]"),
    ],
)
def test_a_fault_is_named_with_its_line(read, old, new, words):
    with pytest.raises(BadInputError, match=words):
        read(SMALL.replace(old, new))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("[PUMPS]\nP7 a b POWER 5", "pump P7 (line 12)"),
        ("[VALVES]\nV1 a b 100 PRV 30", "valve V1 (line 12)"),
        ("[PIPES]\n3 a b 9 90 130 0 CV", "check valve in pipe 3"),
        ("[EMITTERS]\nb 0.3", "emitter at junction b"),
        ("[LEAKAGE]\n1 2 0", "leakage of pipe 1"),
        ("[CONTROLS]\nLINK 2 CLOSED AT TIME 3", "[CONTROLS]"),
        ("[RULES]\nRULE 1", "[RULES]"),
        ("[RESERVOIRS]\nsea 0 tide", "head pattern of reservoir sea"),
        ("Headloss C-M", "Chezy-Manning"),
        ("Demand Model PDA", "pressure-driven"),
        ("Specific Gravity 1.2", "specific gravity"),
        ("[STATUS]\n2 Closed", "line 3: closed pipes cut junction b off"),
        ("[PIPES]\n3 a b 9 0.0001 130", "line 12: pipe 3 has no real diameter"),
    ],
)
def test_what_the_solver_cannot_take_is_named(read, more, words):
    assert read(SMALL).why_unsolvable(needs_diameters=True) is None
    assert words in read(SMALL + more).why_unsolvable(needs_diameters=True)


def test_a_pump_is_chosen_afresh_only_at_a_sole_source(read):
    pumped = SMALL + "[PUMPS]\nP r b POWER 5\n"
    assert not read(pumped).without_source_pumps().unmodelled
    assert read(pumped + "[TANKS]\nt 90 2 0 4 9 0").without_source_pumps().unmodelled


def test_writing_changes_the_sizes_and_keeps_all_else(read):
    file = read(SMALL)
    network = file.network.with_diameters({"2": 99.5})
    text = network_text(file, network)
    assert read(text).network == network
    assert "; laid in 1998" in text
    assert SMALL[: SMALL.index("2 a b")] in text
