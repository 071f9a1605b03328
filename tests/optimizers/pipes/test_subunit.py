from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mirab.optimizers.pipes import NoDesignError, PipeSize, Plot, design_subunit
from mirab.optimizers.pipes.drip import subunit_exact
from mirab.optimizers.pipes.drip.friction import polythene_loss
from mirab.optimizers.pipes.drip.subunit import SubunitDesign, at_least_head, head_limits_m
from mirab.optimizers.pipes.drip.subunit_solver import compare_layouts
from tests.optimizers.pipes.cases import GOJI, MAIZE, PE, changed, sized


def keeps_its_limits(design):
    low_m, high_m = design.subunit.emitter.head_m
    heads_m = design.emitter_heads_m
    return low_m - 1e-6 <= heads_m.min() and heads_m.max() <= high_m + 1e-6


def test_the_papers_own_goji_subunit_has_its_printed_cost_area_and_flow():
    sizes = sized(PE, *[75] * 3, *[63] * 8, *[40] * 4, *[32] * 2)
    design = SubunitDesign(GOJI, 197, 184, sizes, inlet_head_m=11.53)
    assert design.cost_per_ha == pytest.approx(1313.15, abs=0.005)
    assert design.cost_per_ha == pytest.approx(1313.30, abs=0.2)
    assert design.yearly_per_ha["energy"] == pytest.approx(92.48, abs=0.05)
    assert (design.width_m, design.length_m, design.flow_m3_h) == pytest.approx(
        (41.25, 190, 17.4879)
    )
    assert keeps_its_limits(design)


@pytest.mark.parametrize(
    ("subunit", "cost", "shape"),
    [
        (MAIZE, 5734.31, (28, 297, 262)),
        (changed(MAIZE, lateral={"paired": False}), 5795.83, (26, 308, 0)),
        (GOJI, 1309.77, (18, 197, 184)),
    ],
)
def test_the_papers_cases_reach_their_known_optimum_with_proof(subunit, cost, shape):
    choice = design_subunit(subunit)
    design = choice.design
    assert design.cost_per_ha == pytest.approx(cost, abs=0.005)
    assert (design.laterals, design.emitters_downhill, design.emitters_uphill) == shape
    assert choice.proven
    assert keeps_its_limits(design)
    assert 0.946 <= design.uniformity <= 0.993


@pytest.mark.parametrize(("subunit", "cost"), [(MAIZE, 5734.31), (GOJI, 1309.77)])
def test_the_genetic_algorithm_comes_within_one_percent_and_claims_no_proof(subunit, cost):
    choice = design_subunit(subunit, solver="ga", seed=1)
    assert cost - 0.005 <= choice.design.cost_per_ha <= 1.01 * cost
    assert keeps_its_limits(choice.design)
    assert not choice.proven


def test_with_a_40_mm_manifold_paired_laterals_gain_what_the_paper_prints():
    single, paired = compare_layouts(changed(MAIZE, manifold={"sizes": sized(PE, 40)}))
    assert 100 * (1 - paired.cost_per_ha / single.cost_per_ha) == pytest.approx(0.64, abs=0.03)
    assert 100 * (paired.area_ha / single.area_ha - 1) == pytest.approx(29.82, abs=0.3)


@settings(max_examples=15)
@given(
    along=st.sampled_from([-0.2, -0.03, 0, 0.01, 0.08, 0.3]),
    across=st.sampled_from([-0.04, 0, 0.01, 0.06]),
    paired=st.booleans(),
    power=st.sampled_from([0, 0.6, 20]),
)
def test_no_design_that_is_tried_by_brute_force_beats_the_programme(along, across, paired, power):
    subunit = changed(
        GOJI,
        emitter={"flow_l_h": 70, "spacing_m": 4, "head_m": (9, 10.5)},
        lateral={"slope": across, "paired": paired, "spacing_m": 5},
        manifold={"slope": along, "sizes": (PipeSize(16, 2), PipeSize(22, 4), PipeSize(30, 9))},
        costs={"power_per_kwh": power},
    )
    shapes = subunit_exact.Shapes(range(8, 11), range(1, 7))
    designs = (
        at_least_head(subunit, emitters - uphill, uphill, sizes)
        for emitters in shapes.emitters
        for uphill in (range(1, emitters) if paired else [0])
        for laterals in shapes.laterals
        for sizes in combinations_with_replacement([2, 1, 0], laterals)
        if uphill < 7
    )
    best = min((item.cost_per_ha for item in designs if keeps_its_limits(item)), default=None)
    found, proven = subunit_exact.tapered_design(subunit, shapes, None)
    assert proven
    if best is not None:
        assert found.cost_per_ha <= best + 1e-6
    assert found is None or keeps_its_limits(found)


def test_paired_laterals_reach_further_downhill_whichever_way_the_slope_is_written():
    design = design_subunit(changed(GOJI, lateral={"slope": -0.002}), Plot(190, 41.25)).design
    assert (design.emitters_downhill, design.emitters_uphill) == (197, 184)


def test_a_search_that_is_cut_short_claims_no_proof(monkeypatch):
    monkeypatch.setattr(subunit_exact, "WORK_LIMIT", 0)
    choice = design_subunit(GOJI)
    assert not choice.proven
    assert keeps_its_limits(choice.design)


def test_limits_too_wide_for_an_even_watering_are_narrowed():
    subunit = changed(MAIZE, emitter={"head_m": (0.5, 30), "exponent": 1, "flow_l_h": 8},
                      costs={"power_per_kwh": 0})  # fmt: skip
    choice = design_subunit(subunit)
    assert choice.design.uniformity >= 0.8
    assert not choice.proven


def test_limits_follow_from_the_flow_variation():
    # 0.2 / 0.5 × (1 + 0.15 × 0.2) = 0.412
    assert head_limits_m(10, 0.5) == pytest.approx((7.94, 12.06))


def test_narrow_tube_has_a_laminar_and_a_turbulent_law():
    # In 6 mm, Reynolds' number passes 2,320 at 39 L/h.
    by_hand = [1.05 * 1.75 * 20 / 6**4, 1.05 * 0.595 * 60**1.69 / 6**4.69]
    assert polythene_loss(np.array([20, 60]), 6) == pytest.approx(by_hand)


def test_a_field_the_size_of_the_papers_subunit_gets_one_subunit_of_that_shape():
    choice = design_subunit(GOJI, Plot(190, 41.25))
    assert (choice.tiling.subunits, choice.design.laterals, choice.design.emitters) == (1, 17, 381)
    assert choice.design.cost_per_ha < 1313.15


def test_a_large_field_is_covered_by_the_fewest_subunits_that_keep_the_limits():
    choice = design_subunit(GOJI, Plot(400, 303))
    design, tiling = choice.design, choice.tiling
    assert keeps_its_limits(design)
    assert tiling.along * design.length_m == pytest.approx(400, abs=0.5 * tiling.along)
    assert 0 <= tiling.across * design.laterals - 121 < tiling.across
    with pytest.raises(NoDesignError, match=f"8 to 12 m.*Raise max_subunits to {tiling.subunits}"):
        design_subunit(GOJI, Plot(400, 303, tiling.subunits - 1))


def test_a_field_narrower_than_a_row_is_refused():
    with pytest.raises(NoDesignError, match="1 m wide has no room"):
        design_subunit(GOJI, Plot(100, 1))
