import pytest

from benchmarks.canal import by_hand, three_levels, uneven_canal
from mirab.optimizers.canal import solve


@pytest.mark.parametrize("seed", range(3))
def test_a_generated_canal_comes_near_its_bounds_of_time_and_seepage(seed):
    rotation = solve(uneven_canal(seed))
    assert rotation.duration_h <= 1.015 * rotation.lower_bound_h
    assert rotation.lateral_loss_m3 <= 1.075 * rotation.least_lateral_loss_m3


def test_one_keeper_can_deliver_everything_by_day():
    rotation = solve(by_hand(uneven_canal(0)), effort=0.2)
    assert not rotation.short_m3
    assert max(move.at_min % 1440 for move in rotation.moves) <= 14 * 60


def test_each_of_250_outlets_on_three_levels_gets_one_turn():
    rotation = solve(three_levels(0), effort=0.01)
    assert not rotation.short_m3
    assert len(rotation.turns) == 250
