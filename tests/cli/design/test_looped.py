from pathlib import Path

import pytest

from benchmarks.hillside import hillside
from mirab.optimizers.pipes.looped import search
from tests.cli.design.commands import design, edit, error_text, printed

epanet_answer = pytest.importorskip("benchmarks.epanet").epanet_answer

SIZING = "--prices", "upvc-pipes.csv", "--min-head-m", 20


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr(search, "MOST_MOVES", 50)


@pytest.mark.parametrize(
    ("text", "options", "devices"),
    [
        (hillside(pump=True), (), {"pump"}),
        (
            hillside(pump=True, darcy=True, us_units=True, seed=4),
            SIZING,
            {"pump", "reducing_valve"},
        ),
        (hillside(rise_m=-113, source_m=500, us_units=True), (), {"reducing_valve"}),
        (
            hillside(rise_m=-113, source_m=500).replace("LPS", "LPS\nPressure kPa"),
            (),
            {"reducing_valve"},
        ),
    ],
    ids=["pumped", "sized, in feet", "from above, in psi", "from above, in kPa"],
)
def test_epanet_finds_our_pressures_in_the_zoned_network(text, options, devices):
    Path("town.inp").write_text(text, "utf-8")
    result = design("zones", "town.inp", "--max-rise-m", 35, *options, "--out", "zoned.inp")
    ours, theirs = result["zoned"]["pressures_m"], epanet_answer(Path("zoned.inp")).pressure_m
    assert {node: theirs[node] for node in ours} == pytest.approx(ours, abs=0.01)
    assert sorted(node for zone in result["zones"] for node in zone["nodes"]) == sorted(ours)
    assert {item["device"] for item in result["zoned"]["transfers"]} <= devices
    assert result["zoned"]["greatest_pressure_m"] < result["unzoned"]["greatest_pressure_m"]


def test_two_valves_into_one_node_share_its_flow_as_designed():
    Path("twin.inp").write_text(
        "[JUNCTIONS]\na 100 1\nb 100 1\nc 20 20\n[RESERVOIRS]\nr 133\n[PIPES]\n"
        "1 r a 500 100 130\n2 r b 900 150 130\n3 a c 300 60 130\n4 b c 400 70 130\n"
        "[OPTIONS]\nUnits LPS\n"
    )
    zoned = design("zones", "twin.inp", "--max-rise-m", 35, "--out", "zoned.inp")["zoned"]
    assert [item["device"] for item in zoned["transfers"] if item["to"] == "c"] == [
        "reducing_valve"
    ] * 2
    theirs = epanet_answer(Path("zoned.inp")).pressure_m
    assert {node: theirs[node] for node in "abc"} == pytest.approx(zoned["pressures_m"], abs=0.01)


def test_l_town_is_zoned_without_hydraulics_and_refused_for_sizing_by_name(shared):
    path = shared / "data" / "networks" / "L-TOWN.inp"
    result = design("zones", path, "--max-rise-m", 35, "--out", "tagged.inp")
    assert sum(len(zone["nodes"]) for zone in result["zones"]) == 782
    assert result["zoned"] is None
    assert "PUMP_1" in result["notes"][0]
    assert epanet_answer(Path("tagged.inp")) == epanet_answer(path)
    assert "pump PUMP_1 (line 1709), valve PRV-1" in error_text("pipes", path, *SIZING)


def test_a_file_without_a_source_is_still_zoned():
    edit("valley.inp", "[RESERVOIRS]", "")
    result = design("zones", "valley.inp", "--max-rise-m", 9, "--report", "zones.html")
    assert {zone["class"] for zone in result["zones"]} == {None}
    assert "has no reservoir or tank" in error_text("pipes", "valley.inp", *SIZING)


def test_the_cheapest_sizes_are_written_as_a_network_that_epanet_agrees_with():
    result = design("pipes", "valley.inp", *SIZING, "--generations", 5, "--out", "sized.inp")
    cheapest = result["cheapest"]
    assert epanet_answer(Path("sized.inp")).pressure_m == pytest.approx(
        cheapest["pressures_m"], abs=0.002
    )
    assert cheapest["cost"] == min(item["cost"] for item in result["front"])
    # 7 % over 20 years is 9.439 % a year.
    assert cheapest["yearly_cost"] == pytest.approx(cheapest["cost"] * (0.09439 + 0.03), rel=1e-4)
    assert {"surplus_kw", "diameters_mm"} < result["front"][0].keys()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("pipes", *SIZING, "--generations", 2), "Bill of materials"),
        (("pipes", *SIZING, "--generations", 2), "Bore, mm  Outer, mm"),
        (("zones", "--max-rise-m", 9), "Unzoned"),
        (("zones", "--max-rise-m", 9), "class 1 is fed from a source"),
    ],
)
def test_a_file_without_coordinates_is_drawn_and_its_names_stay_text(options, words):
    edit("valley.inp", "intake", "<b>in</b>")
    edit("valley.inp", "[COORDINATES]", "[END]")
    text, page = printed(options[0], "valley.inp", *options[1:])
    assert words in text
    assert "<b>in</b>" in text
    assert "<b>in</b>" not in page
    assert page.count("<svg") == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("zones", "valley.inp", "--max-rise-m", "nan"), "--max-rise-m is nan"),
        (("zones", "valley.inp", "--max-rise-m", 9, "--out", "valley.inp"), "would be lost"),
        (("zones", "valley.inp", "--max-rise-m", 9, "--out", "no/x.inp"), "make the folder"),
        (("zones", "pe-pipes.csv", "--max-rise-m", 9), "has no [JUNCTIONS]"),
        (("pipes", "valley.inp", *SIZING[:3], 60), "Raise the sources by"),
        (("pipes", "valley.inp", *SIZING, "--price-formula", 1, 1, 99), "ALPHA up to 5"),
    ],
)
def test_bad_input_is_told_its_cure(arguments, words):
    assert words in error_text(*arguments)
