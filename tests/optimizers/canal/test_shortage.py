import pytest

from mirab.optimizers.canal import Canal, Keeper, Reach, Span, Supply, solve
from tests.optimizers.canal.canals import DAY, outlet, plain

HOUR_M3 = 1080
"""At 0.3 m³/s."""


def hours_given(canal):
    rotation = solve(canal)
    given = {gate.id: gate.volume_m3 - rotation.short_m3.get(gate.id, 0) for gate in canal.outlets}
    return pytest.approx({name: m3 / HOUR_M3 for name, m3 in given.items()}, rel=0.01, abs=1e-6)


def test_a_short_period_cuts_everybody_by_the_same_share_of_his_need():
    canal = plain(outlet("a", 0.3, 10), outlet("b", 0.3, 30), period_min=20 * 60)
    assert hours_given(canal) == {"a": 5, "b": 15}
    assert solve(canal).needed_h == pytest.approx(40)


def test_by_entitlement_nobody_gets_more_than_he_needs_and_the_rest_is_shared():
    canal = plain(
        outlet("a", 0.3, 2, entitlement=5),
        outlet("b", 0.3, 30, entitlement=1),
        outlet("c", 0.3, 30, entitlement=2),
        period_min=20 * 60,
        share_by="entitlement",
    )
    assert hours_given(canal) == {"a": 2, "b": 6, "c": 12}


def test_an_outlet_too_small_for_its_order_drags_no_other_down():
    canal = plain(outlet("a", 0.3, 100), outlet("b", 0.3, 10), capacity=0.6, period_min=20 * 60)
    assert hours_given(canal) == {"a": 20, "b": 10}


def test_a_narrow_branch_cuts_only_its_own_outlets():
    outlets = (*(outlet(name, 0.3, 20, fed_by="b") for name in "xy"), outlet("z", 0.3, 20))
    canal = Canal(Reach("head", 0.6), outlets, 20 * 60, (Reach("b", 0.3),))
    assert hours_given(canal) == {"x": 10, "y": 10, "z": 20}


def test_a_supply_below_an_outlets_least_flow_goes_to_those_that_can_use_it():
    canal = plain(outlet("big", 0.3, 5), outlet("small", 0.1, 3), supply=(Supply(0, 0.1),))
    assert hours_given(canal) == {"big": 0, "small": 1}


def test_an_outlet_that_is_open_only_while_the_keeper_sleeps_costs_the_others_nothing():
    day = (Span(0, 720),)
    outlets = outlet("owl", 0.3, 2, closed=(Span(0, 800),), by_hand=True), outlet("lark", 0.3, 2)
    canal = plain(*outlets, period_min=DAY, keeper=Keeper(day))
    assert hours_given(canal) == {"owl": 0, "lark": 2}


def test_a_dry_canal_has_no_turns_and_no_time_would_be_enough():
    rotation = solve(plain(outlet("a", 0.3, 5), supply=(Supply(0, 0),)))
    assert (rotation.turns, rotation.moves, rotation.needed_h) == ((), (), None)
    assert rotation.short_m3 == {"a": pytest.approx(5 * HOUR_M3)}


def test_a_replan_counts_the_water_that_an_outlet_has_had():
    # Each was owed 20 hours, and there are 20 for both. The first has had its 10.
    served, waiting = outlet("a", 0.3, 10, had_m3=10 * HOUR_M3), outlet("b", 0.3, 20)
    assert hours_given(plain(served, waiting, period_min=10 * 60)) == {"a": 0, "b": 10}
    assert hours_given(plain(served, waiting, period_min=14 * 60)) == {"a": 2, "b": 12}
