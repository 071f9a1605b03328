import random
from datetime import timedelta

import pytest

from tests.daemon.canal.rig import START

IN_FULL = pytest.approx(dict.fromkeys("abcd", 3600), abs=40)
HAND = '"hand"'


def test_a_keeper_who_keeps_the_timetable_never_gets_another(make_rig):
    rig = make_rig(gates=HAND)
    rig.work_as_keeper(hours=50)
    assert rig.canal.delivered_m3 == IN_FULL
    assert rig.recorded_m3 == IN_FULL
    assert rig.view.timetable.revision == 0
    assert (rig.view.next_move, rig.gate_commands, rig.canal_alerts) == (None, [], set())


def test_walks_and_nights_need_no_second_timetable(make_rig):
    rig = make_rig(keeper_hours='["06:00-20:00"]', walk_min=4, period_h=72)
    rig.work_as_keeper(hours=74)
    assert rig.recorded_m3 == IN_FULL
    assert rig.view.timetable.revision == 0


def test_done_reports_the_next_move_once_however_often_it_is_tapped(make_rig):
    rig = make_rig(gates=HAND)
    assert "not due until Mon 3 May, 06:00" in rig.keeper_sends("done", "PRESS")["message"]
    rig.wait(hours=1)
    first, second, *_ = rig.view.keepers_moves
    assert rig.keeper_sends("done", "PRESS")["ok"]
    assert not rig.keeper_sends("done", "PRESS")["ok"]
    assert rig.keeper_sends(f"gate/{first.gate}/flow_m3_s", first.flow_m3_s)["ok"]
    assert rig.view.next_move == second
    assert rig.keeper_sends(f"gate/{second.gate}/done")["ok"]
    assert [gate.id for gate in rig.view.open_gates] == sorted([first.gate, second.gate])


def test_a_late_move_raises_an_alert_and_then_what_is_still_owed_is_replanned(make_rig):
    rig = make_rig(gates=HAND)
    rig.work_as_keeper(hours=2)
    first = rig.running
    rig.wait(hours=9, minutes=29)
    assert not rig.canal_alerts
    rig.wait(hours=1, minutes=31)
    assert rig.canal_alerts == {"canal_move_late"}
    assert rig.state("canal/main/state")["late"]
    rig.work_as_keeper(hours=14)
    expected = {outlet: 12 * 360 if outlet in first else 3600 for outlet in "abcd"}
    assert rig.canal.delivered_m3 == pytest.approx(expected, abs=40)
    assert (rig.view.timetable.revision, rig.canal_alerts) == (1, set())


def test_moves_made_on_time_but_reported_late_leave_the_timetable_alone(make_rig):
    rig = make_rig(gates=HAND)
    rig.work_as_keeper(hours=2)
    rig.wait(hours=9)
    for move in rig.view.keepers_moves[:4]:
        rig.canal.move(move.gate, move.flow_m3_s)
    rig.wait(hours=3)
    assert rig.keeper_sends("on_time")["ok"]
    rig.work_as_keeper(hours=10)
    assert rig.recorded_m3 == IN_FULL
    assert rig.view.timetable.revision == 0


def test_a_keeper_who_works_from_paper_is_taken_to_be_on_time(make_rig):
    rig = make_rig(gates=HAND, keeper_reports="false")
    rig.wait(hours=6)
    rig.kill()
    rig.wait(hours=9)
    rig.start()
    rig.wait(hours=12)
    assert rig.recorded_m3 == IN_FULL
    assert (rig.view.timetable.revision, rig.canal_alerts) == (0, set())


def test_a_restart_keeps_the_keepers_place(make_rig):
    rig = make_rig(gates=HAND)
    rig.wait(hours=1)
    rig.make_move(rig.view.next_move)
    before = rig.view
    rig.restart()
    assert rig.view == before


def test_on_a_stop_motor_outlets_hold_until_the_keeper_has_shut_the_head_gate(make_rig):
    rig = make_rig(head_gate=HAND)
    rig.work_as_keeper(hours=5)
    rig.set("stop")
    assert rig.canal_alerts == {"canal_shut_head_gate"}
    rig.wait(hours=3)
    assert len(rig.running) == 2
    rig.make_move(rig.view.next_move)
    rig.wait(minutes=29)
    assert len(rig.canal.settings_m3_s) == 2
    rig.wait(minutes=2)
    assert (rig.canal.settings_m3_s, rig.canal_alerts) == ({}, set())
    rig.set("resume")
    rig.work_as_keeper(hours=20)
    assert rig.canal.delivered_m3 == IN_FULL


def test_on_a_stop_the_keeper_is_sent_to_the_outlets_only_after_the_head_gate(make_rig):
    rig = make_rig(gates=HAND)
    rig.work_as_keeper(hours=5)
    rig.set("stop")
    rig.wait(hours=1)
    (head,) = rig.view.keepers_moves
    rig.make_move(head)
    drained = START + timedelta(hours=5, minutes=30)
    assert [(m.time, m.flow_m3_s) for m in rig.view.keepers_moves] == [(drained, 0)] * 2


def test_a_motor_head_gate_waits_for_the_keeper_to_open_the_outlets(make_rig):
    rig = make_rig(gates=HAND, head_gate='"motor"')
    rig.wait(hours=3)
    assert rig.canal.settings_m3_s == {}
    rig.work_as_keeper(hours=26)
    assert rig.canal.delivered_m3 == IN_FULL


def test_a_gate_that_the_keeper_finds_stuck_waits_until_he_frees_it(make_rig):
    rig = make_rig(gates=HAND)
    stuck = rig.view.next_move.gate
    rig.wait(hours=1)
    assert rig.keeper_sends(f"gate/{stuck}/stuck", "ON")["ok"]
    rig.work_as_keeper(hours=25)
    assert rig.canal.delivered_m3[stuck] == 0
    rig.keeper_sends(f"gate/{stuck}/stuck", "off")
    rig.work_as_keeper(hours=20)
    assert rig.canal.delivered_m3 == IN_FULL


def test_a_gate_set_off_the_timetable_is_recorded_as_it_stands(make_rig):
    rig = make_rig(gates=HAND)
    rig.work_as_keeper(hours=3)
    rig.canal.move("main", 0.1)
    rig.keeper_sends("gate/main/flow_m3_s", 0.1)
    rig.wait(hours=2)
    assert rig.recorded_m3 == pytest.approx(rig.canal.delivered_m3, abs=5)
    assert (rig.view.next_move.gate, rig.view.timetable.revision) == ("main", 1)


def test_a_keeper_changes_what_an_outlet_gets(make_rig):
    rig = make_rig(gates=HAND)
    assert rig.keeper_sends("outlet/a/order_m3", "1800.0")["ok"]
    rig.work_as_keeper(hours=30)
    assert rig.canal.delivered_m3["a"] == pytest.approx(1800, abs=10)
    assert "3600 m³" in rig.keeper_sends("outlet/a/order_m3", "Table")["message"]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("supply_m3_s", "-1"),
        ("supply_m3_s", "nan"),
        ("gate/a/flow_m3_s", "100"),
        ("gate/a/stuck", "maybe"),
        ("outlet/a/order_m3", "lots"),
        ("on_time", ""),
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(make_rig, path, value):
    rig = make_rig(gates=HAND)
    before = rig.view
    assert not rig.keeper_sends(path, value)["ok"]
    assert rig.view == before


@pytest.mark.parametrize("seed", range(3))
def test_a_keeper_who_follows_the_list_is_safe_whatever_happens(make_rig, seed):
    rng = random.Random(seed)
    drives = rng.choice([{"gates": HAND}, {"head_gate": HAND}, {"walk_min": 3}])
    rig = make_rig(period_h=40, repeat_h=rng.choice([40, 48]), **drives)
    faults = [
        lambda: rig.wait(hours=rng.uniform(0.2, 5)),
        lambda: rig.keeper_sends("supply_m3_s", rng.choice([0, 0.07, 0.15, "full", "full"])),
        lambda: rig.keeper_sends(f"gate/{rng.choice('ab')}/stuck", rng.choice(["on", "off"])),
        lambda: rig.set(rng.choice(["stop", "resume", "resume"])),
        rig.restart,
    ]
    for _ in range(25):
        rig.work_as_keeper(hours=rng.uniform(0.1, 6))
        rng.choice(faults)()
    assert rig.recorded_m3 == pytest.approx(rig.canal.delivered_m3, rel=0.1, abs=400)


UNEVEN = "outlet,design_flow_m3_s,volume_m3\n" + "".join(
    f"{name},0.1,{360 * hours}\n"
    for name, hours in zip("abcdefg", (4, 9, 6, 11, 5, 8, 7), strict=True)
)


def be_late(rig, minutes):
    rig.wait(seconds=(rig.view.next_move.time - rig.clock.now()).total_seconds() + 60 * minutes)


def test_a_late_keeper_puts_no_turn_off_by_more_than_he_was_late(make_rig):
    rig = make_rig(gates=HAND, outlets=UNEVEN)
    rig.work_as_keeper(hours=2)
    promised = {turn.outlet: turn.open for turn in rig.view.timetable.turns}
    be_late(rig, minutes=45)
    rig.work_as_keeper(hours=0.1)
    timetable = rig.view.timetable
    delays = [t.open - promised[t.outlet] for t in timetable.turns if t.open > timetable.start]
    assert timetable.revision == 1
    assert len(delays) >= 3
    assert all(timedelta(0) <= delay <= timedelta(minutes=47) for delay in delays)


def test_a_replan_in_a_shortage_gives_no_second_turn_to_those_who_have_had_their_share(make_rig):
    rig = make_rig(gates=HAND, period_h=10)
    rig.work_as_keeper(hours=2)
    be_late(rig, minutes=35)
    rig.work_as_keeper(hours=6)
    # Half of ten hours each, but the first two ran on for 35 minutes at the cost of the others.
    shares_m3 = [1800 - 210] * 2 + [1800 + 210] * 2
    assert sorted(rig.canal.delivered_m3.values()) == pytest.approx(shares_m3, abs=30)
