from dataclasses import replace
from itertools import pairwise

import highspy
import numpy as np
import pytest

from mirab.optimizers.pipes import NoDesignError, design_mains
from mirab.optimizers.pipes.drip import chain
from mirab.optimizers.pipes.drip.mains import CropDemand, MainsDesign, Submain, rotation_groups
from tests.optimizers.pipes.cases import GOJI, GOJI_MAINS, UPVC, sized


def assert_sound(design):
    assert design.inlet_heads_m.min() >= design.mains.block.inlet_head_m - 1e-6
    assert design.greatest_head_m <= design.mains.rating_m + 1e-6
    for place, submain in enumerate(design.submains, 1):
        for side in submain:
            assert all(one >= other for one, other in pairwise(design.main[:place] + side))


def test_the_papers_own_network_has_its_printed_cost_and_heads():
    uphill = sized(UPVC, 90, 75, 75, 75)
    stepped, even = sized(UPVC, 90, 90, 75, 63), sized(UPVC, 75, 75, 75, 75)
    downhill = stepped, even, even, even, stepped, even, stepped
    main = sized(UPVC, 200, 200, 160, 160, 160, 125, 110)
    design = MainsDesign(GOJI_MAINS, 8, main, tuple(Submain(uphill, s) for s in downhill), 34.2)
    assert design.cost_per_ha == pytest.approx(744.68, abs=0.005)
    assert design.area_ha == pytest.approx(43.89)
    heads_m = design.inlet_heads_m
    assert design.main_heads_m == pytest.approx(
        [27.12, 27.12, 26.9, 26.81, 26.85, 26.78, 26.83], abs=0.03
    )
    assert heads_m[0] == pytest.approx(
        [12.15, 16.78, 21.41, 26.05, 26.43, 25.03, 21.16, 11.82], abs=0.03
    )
    assert heads_m[:, 0] == pytest.approx(
        [12.15, 12.15, 11.93, 11.84, 11.87, 11.8, 11.86], abs=0.03
    )
    assert heads_m[2:, -1] == pytest.approx([13.35, 13.26, 11.54, 13.23, 11.53], abs=0.03)


def test_the_goji_network_reaches_its_known_optimum_with_proof():
    choice = design_mains(GOJI_MAINS)
    assert (choice.design.cost_per_ha, choice.design.pump_head_m) == pytest.approx(
        (733.55, 35.54), abs=0.005
    )
    assert choice.proven
    assert choice.one_size.cost_per_ha > choice.design.cost_per_ha
    assert_sound(choice.design)


def test_the_genetic_algorithm_comes_within_five_percent():
    design = design_mains(GOJI_MAINS, solver="ga", seed=1).design
    assert 733.55 <= design.cost_per_ha <= 1.05 * 733.55
    assert_sound(design)


def test_a_free_layout_is_the_best_of_the_fixed_ones():
    def cost(submains, groups):
        return design_mains(
            replace(GOJI_MAINS, submains=submains, groups=groups)
        ).design.cost_per_ha

    assert cost(range(10, 11), range(6, 7)) == pytest.approx(704.15, abs=0.005)
    fixed = [cost(range(n, n + 1), range(g, g + 1)) for n in (10, 11, 12, 13) for g in (1, 2, 3)]
    assert cost(range(10, 14), range(1, 4)) == pytest.approx(min(fixed))


def by_milp(mains):
    """The least cost of a hectare, from the equations and HiGHS alone."""
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    count, groups, block = mains.submains[0], mains.groups[0], mains.block
    inlet, rating_m, prices = (
        model.addVariable(0, 102 * mains.rating_mpa),
        102 * mains.rating_mpa,
        [],
    )

    def lay(head, bore_before, length_m, blocks, slope):
        picks = [(model.addBinary(), size) for size in mains.sizes]
        model.addConstr(sum(pick for pick, _ in picks) == 1)
        bore = sum(pick * size.inner_mm for pick, size in picks)
        model.addConstr(bore - bore_before <= 0)
        prices.extend(pick * (size.price_per_m * length_m) for pick, size in picks)
        factor = 1.05 * 0.464 * length_m * (1000 * blocks * block.flow_m3_h) ** 1.77
        loss = sum(pick * (factor / size.inner_mm**4.77) for pick, size in picks)
        head = head - loss + length_m * np.sin(np.arctan(slope))
        model.addConstr(head >= block.inlet_head_m)
        return head, bore

    lengths_m = [block.length_m * (1 if n or groups % 2 else 0.5) for n in range(groups // 2)]
    junction = inlet, 1e4
    for fed in range(count, 0, -1):
        length_m = mains.feed_length_m if fed == count else block.width_m
        junction = lay(*junction, length_m, fed, mains.main_slope)
        fall_m = sum(lengths_m) * np.sin(np.arctan(mains.submain_slope))
        model.addConstr(junction[0] + fall_m <= rating_m)
        for slope in (mains.submain_slope, -mains.submain_slope):
            tip = junction
            for length_m in lengths_m:
                tip = lay(*tip, length_m, 1, slope)
    per_metre = 0.6 * 143 * groups * count * block.flow_m3_h / (367.2 * 0.65)
    model.minimize(mains.costs.yearly_share * (sum(prices) + 20_000) + per_metre * (inlet + 7))
    return model.getObjectiveValue() / (count * groups * block.area_ha)


@pytest.mark.parametrize(
    ("groups", "main_slope", "submain_slope", "rating_mpa"),
    [(4, 0.005, 0.002, 0.16), (5, -0.04, 0.02, 0.6), (3, 0.15, 0, 0.22), (1, 0, 0, 0.6)],
)
def test_the_programme_agrees_with_a_milp(groups, main_slope, submain_slope, rating_mpa):
    mains = replace(
        GOJI_MAINS, sizes=UPVC[:6], submains=range(4, 5), groups=range(groups, groups + 1),
        main_slope=main_slope, submain_slope=submain_slope, rating_mpa=rating_mpa,
    )  # fmt: skip
    design = design_mains(mains).design
    assert design.cost_per_ha == pytest.approx(by_milp(mains), abs=1e-3)
    assert_sound(design)


def test_coarsened_curves_give_a_sound_design_and_claim_no_proof(monkeypatch):
    monkeypatch.setattr(chain, "MOST_STEPS", 20)
    choice = design_mains(GOJI_MAINS)
    assert not choice.proven
    assert_sound(choice.design)


def test_a_rating_too_low_is_named_with_one_that_does():
    with pytest.raises(NoDesignError, match=r"rating of 0\.1 MPa.*Raise rating_mpa to 0\.15,"):
        design_mains(replace(GOJI_MAINS, rating_mpa=0.1))
    assert_sound(design_mains(replace(GOJI_MAINS, rating_mpa=0.15)).design)


def test_goji_allows_the_papers_eight_groups():
    assert rotation_groups(
        CropDemand(1.36, 0.7, 0.5, 0.05, 6, 22), GOJI.rate_mm_h
    ) == pytest.approx((23.8, 4, 11, 8))
