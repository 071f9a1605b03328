import re
from pathlib import Path

import pytest

from mirab.config.design import mains, subunit
from mirab.config.site import read_site
from tests.cli.design.commands import design, edit, error_text, printed
from tests.cli.shell import mirab


def test_the_given_cases_run_unchanged_and_print_the_promised_keys(cases):
    result = design("subunit", cases / "maize-subunit.toml")
    assert result["cost_per_ha"] == pytest.approx(5734.31, abs=0.005)
    assert result["manifold_mm"] == [63] * 28
    assert {
        "area_ha",
        "inlet_head_m",
        "emitters_downhill",
        "emitters_uphill",
        "uniformity",
    } < result.keys()
    result = design("network", cases / "goji-network.toml")
    assert (result["cost_per_ha"], result["pump_head_m"]) == pytest.approx(
        (733.55, 35.54), abs=0.005
    )
    assert len(result["main_mm"]) == len(result["submains"]) == 7
    assert {
        len(item[side]) for item in result["submains"] for side in ("uphill_mm", "downhill_mm")
    } == {4}


@pytest.mark.parametrize("command", ["subunit tomato-field.toml", "network goji-network.toml"])
def test_a_design_prints_its_bill_costs_and_saving_and_draws_them(command):
    text, page = printed(*command.split())
    for words in ("Bill of materials", "Energy", "Proven", "one size"):
        assert words in text
        assert words in page
    assert page.count("<svg") == 2


@pytest.mark.parametrize(
    ("quantity", "key", "values"),
    [
        ("lateral", "lateral_inner_mm", [9.6, 13.6, 15.6, 17.4, 22]),
        ("manifold", "manifold_mm", [32, 40, 50, 63, 75, 90]),
        ("flow", "flow_l_h", [1.28, 1.44, 1.6, 1.76, 2]),
        ("slope", "slope", [0, 0.002, 0.005, 0.01, 0.02]),
    ],
)
def test_a_sweep_sets_single_beside_paired(quantity, key, values):
    edit("tomato-field.toml", "width_m = 150", "width_m = 15")
    rows = design("subunit", "tomato-field.toml", "--sweep", quantity)["sweep"]
    assert [row[key] for row in rows] == values
    assert all(
        row["single"]["emitters_uphill"] == 0 < row["paired"]["emitters_uphill"] for row in rows
    )
    assert len({row["paired"]["cost_per_ha"] for row in rows}) > 3
    text, page = printed("subunit", "tomato-field.toml", "--sweep", quantity)
    assert "Paired saves" in text
    assert page.count("<svg") == 2


def test_a_design_becomes_a_site_that_waters_one_group_at_a_time():
    result = design("network", "tomato-network.toml", "--site", "site.toml")
    assert mirab("check", "site.toml").code == 0
    site = read_site(Path("site.toml"))
    assert len(site.fields) == result["groups"]
    assert sum(field.area_ha for field in site.fields) == pytest.approx(4.2 * 1.5, rel=0.01)
    assert {field.irrigation.flow_m3_h for field in site.fields} == {site.supplies[0].flow_m3_h}
    assert "is there already" in error_text("network", "tomato-network.toml", "--site", "site.toml")


def test_the_crop_limits_the_groups_and_the_site_needs_no_table_of_its_own():
    edit("goji-network.toml", "groups = 8", "groups = [8, 20]")
    assert design("network", "goji-network.toml", "--site", "site.toml")["groups"] == 8
    assert mirab("check", "site.toml").code == 0


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        (
            "goji-network",
            "groups = 8",
            "groups = 9",
            "the crop allows 8 groups, not 9.*Lower groups",
        ),
        ("goji-network", "rating_mpa = 0.6", "rating_mpa = 0.1", "Raise rating_mpa to"),
        (
            "goji-network",
            "submains = 7",
            "submains = [9, 2]",
            r"line 16, network.submains: .*\[1, 15\]",
        ),
        ("goji-network", "submains = 7", "submains = 5000", "line 16, .*60 or less"),
        ("goji-network", "width_m", "widht_m", 'line 4, .*Did you mean "width_m"'),
        ("goji-network", "width_m = 41.25", "", "width_m: this is missing"),
        ("goji-network", "upvc-pipes", "none", "none.csv cannot be read"),
        ("goji-subunit", "[8, 12]", "[12, 8]", "line 7, emitter.head_m"),
        ("goji-subunit", "head_m = [8, 12]", "", "Add design_head_m"),
        ("goji-subunit", "hours_per_year = 143", "", "Add hours_per_year"),
        ("goji-subunit", "slope = 0.002", "slope = 2", "lateral.slope: 2 is too much"),
        (
            "tomato-field",
            "width_m = 150",
            "width_m = 150\nmax_subunits = 1",
            "lateral can be .* m long",
        ),
    ],
)
def test_bad_input_is_told_its_place_and_its_cure(name, old, new, words):
    edit(f"{name}.toml", old, new)
    assert re.search(
        words, error_text("network" if "network" in name else "subunit", f"{name}.toml")
    )


def test_changed_examples_and_inputs_are_never_overwritten():
    edit("pe-pipes.csv", "5.74", "6")
    assert "pe-pipes.csv is there already" in error_text("examples", ".")
    assert "would be lost" in error_text("subunit", "goji-subunit.toml", "--report", "pe-pipes.csv")


def test_the_manual_names_every_key():
    manual = (Path(__file__).parents[3] / "docs" / "pipe-design.md").read_text("utf-8")
    tables = [
        item
        for module in (mains, subunit)
        for name, item in vars(module).items()
        if name.endswith("Table")
    ]
    assert len(tables) > 8
    assert [key for table in tables for key in table.model_fields if f"`{key}`" not in manual] == []


def test_unequal_laterals_move_the_main_off_the_fields_middle():
    result = design("network", "tomato-network.toml")
    subunit = result["subunit"]
    uphill, downhill = subunit["emitters_uphill"], subunit["emitters_downhill"]
    assert uphill < downhill
    length_m = subunit["length_m"]
    # Up to the top manifold, and on along its uphill laterals.
    edge_m = length_m * ((result["groups"] - 1) / 2 + uphill / (uphill + downhill))
    text, page = printed("network", "tomato-network.toml")
    assert f"Lay the main {edge_m:,.1f} m from the field's uphill edge" in text
    assert "\xa0×\xa0" in page
    assert "\xa0" not in text
    assert "Lay the main" not in printed("network", "goji-network.toml")[0]
