"""A replan keeps to the timetable in force."""

from dataclasses import replace

import pytest

from benchmarks.canal import by_hand, uneven_canal
from mirab.optimizers.canal import Promise, Supply, solve
from tests.optimizers.canal.canals import outlet, plain


def queue(late_min=0):
    """Promised to one after another, in an order that nothing else would suggest."""
    outlets, opens = [], -late_min
    for name, hours in zip("abcd", (3, 9, 1, 5), strict=True):
        promise = Promise(opens, opens := opens + 60 * hours, 0.3)
        outlets.append(outlet(name, 0.3, hours, promises=(promise,)))
    return outlets


def openings(canal):
    return [(turn.outlet, turn.open_min) for turn in solve(canal).turns]


def test_after_a_late_start_everybody_is_as_late_and_no_later():
    assert openings(plain(*queue(45))) == [("a", 0), ("b", 180), ("c", 720), ("d", 780)]


def test_when_the_supply_falls_the_turns_stretch_in_their_order():
    canal = plain(*queue(), supply=(Supply(0, 0.2),))
    assert openings(canal) == [("a", 0), ("b", 270), ("c", 1080), ("d", 1170)]


def test_nobody_is_called_early_to_fill_a_gap():
    a, b, c, d = queue()
    assert openings(plain(a, replace(b, volume_m3=0), c, d)) == [("a", 0), ("c", 720), ("d", 780)]


def test_a_smaller_order_ends_its_turn_sooner_at_the_same_flow():
    a, *others = queue()
    first = solve(plain(replace(a, volume_m3=a.volume_m3 * 2 / 3), *others)).turns[0]
    assert (first.close_min, first.flow_m3_s) == (120, 0.3)


def test_a_newcomer_takes_a_gap_that_is_long_enough_and_otherwise_goes_last():
    a, _, c, d = queue()
    promised = {"a": 0, "c": 720, "d": 780}
    assert dict(openings(plain(outlet("new", 0.3, 10), a, c, d))) == promised | {"new": 1080}
    assert dict(openings(plain(outlet("new", 0.3, 8), a, c, d))) == promised | {"new": 180}


def test_times_give_way_before_anybody_goes_short():
    a, _, c, d = queue()
    rotation = solve(plain(outlet("new", 0.3, 10), a, c, d, period_min=19 * 60))
    assert not rotation.short_m3


def test_a_shortage_is_shared_and_does_not_fall_on_the_last_in_the_queue():
    canal = plain(*queue(), period_min=9 * 60)
    rotation = solve(canal)
    assert [turn.outlet for turn in rotation.turns] == list("abcd")
    halves = {gate.id: gate.volume_m3 / 2 for gate in canal.outlets}
    assert rotation.short_m3 == pytest.approx(halves, rel=0.04)


@pytest.mark.parametrize("worked", [lambda canal: canal, by_hand])
def test_a_replan_for_no_reason_changes_no_turn(worked):
    canal = worked(uneven_canal(1))
    before = solve(canal, effort=0.1)

    def promised(gate):
        turns = (turn for turn in before.turns if turn.outlet == gate.id)
        promises = tuple(Promise(t.open_min, t.close_min, t.flow_m3_s) for t in turns)
        return replace(gate, promises=promises)

    replan = replace(canal, outlets=tuple(map(promised, canal.outlets)))
    assert solve(replan, seed=7, effort=0.1).turns == before.turns
