import random
from datetime import timedelta

import pytest

from tests.daemon.canal.bank import START

IN_FULL = pytest.approx(dict.fromkeys("abcd", 3600), abs=40)
HAND = '"hand"'


def test_a_keeper_who_keeps_the_timetable_never_gets_another(lay_out):
    bank = lay_out(gates=HAND)
    bank.work_as_keeper(hours=50)
    assert bank.canal.delivered_m3 == IN_FULL
    assert bank.booked_m3 == IN_FULL
    assert bank.view.timetable.revision == 0
    assert (bank.view.next_move, bank.heard, bank.alarms) == (None, [], set())


def test_walks_and_nights_need_no_second_timetable(lay_out):
    bank = lay_out(keeper_hours='["06:00-20:00"]', walk_min=4, period_h=72)
    bank.work_as_keeper(hours=74)
    assert bank.booked_m3 == IN_FULL
    assert bank.view.timetable.revision == 0


def test_done_reports_the_next_move_once_however_often_it_is_tapped(lay_out):
    bank = lay_out(gates=HAND)
    assert "not due until Mon 3 May, 06:00" in bank.tell("done", "PRESS")["message"]
    bank.wait(hours=1)
    first, second, *_ = bank.view.keepers_moves
    assert bank.tell("done", "PRESS")["ok"]
    assert not bank.tell("done", "PRESS")["ok"]
    assert bank.tell(f"gate/{first.gate}/flow_m3_s", first.flow_m3_s)["ok"]
    assert bank.view.next_move == second
    assert bank.tell(f"gate/{second.gate}/done")["ok"]
    assert [gate.id for gate in bank.view.open_gates] == sorted([first.gate, second.gate])


def test_a_late_move_raises_an_alert_and_then_what_is_still_owed_is_replanned(lay_out):
    bank = lay_out(gates=HAND)
    bank.work_as_keeper(hours=2)
    first = bank.running
    bank.wait(hours=9, minutes=29)
    assert not bank.alarms
    bank.wait(hours=1, minutes=31)
    assert bank.alarms == {"canal_move_late"}
    assert bank.state("canal/main/state")["late"]
    bank.work_as_keeper(hours=14)
    expected = {outlet: 12 * 360 if outlet in first else 3600 for outlet in "abcd"}
    assert bank.canal.delivered_m3 == pytest.approx(expected, abs=40)
    assert (bank.view.timetable.revision, bank.alarms) == (1, set())


def test_moves_made_on_time_but_reported_late_leave_the_timetable_alone(lay_out):
    bank = lay_out(gates=HAND)
    bank.work_as_keeper(hours=2)
    bank.wait(hours=9)
    for move in bank.view.keepers_moves[:4]:
        bank.canal.move(move.gate, move.flow_m3_s)
    bank.wait(hours=3)
    assert bank.tell("on_time")["ok"]
    bank.work_as_keeper(hours=10)
    assert bank.booked_m3 == IN_FULL
    assert bank.view.timetable.revision == 0


def test_a_keeper_who_works_from_paper_is_taken_to_be_on_time(lay_out):
    bank = lay_out(gates=HAND, keeper_reports="false")
    bank.wait(hours=6)
    bank.kill()
    bank.wait(hours=9)
    bank.start()
    bank.wait(hours=12)
    assert bank.booked_m3 == IN_FULL
    assert (bank.view.timetable.revision, bank.alarms) == (0, set())


def test_a_restart_keeps_the_keepers_place(lay_out):
    bank = lay_out(gates=HAND)
    bank.wait(hours=1)
    bank.make(bank.view.next_move)
    before = bank.view
    bank.restart()
    assert bank.view == before


def test_on_a_stop_motor_outlets_hold_until_the_keeper_has_shut_the_head_gate(lay_out):
    bank = lay_out(head_gate=HAND)
    bank.work_as_keeper(hours=5)
    bank.set("stop")
    assert bank.alarms == {"canal_shut_head_gate"}
    bank.wait(hours=3)
    assert len(bank.running) == 2
    bank.make(bank.view.next_move)
    bank.wait(minutes=29)
    assert len(bank.canal.settings_m3_s) == 2
    bank.wait(minutes=2)
    assert (bank.canal.settings_m3_s, bank.alarms) == ({}, set())
    bank.set("resume")
    bank.work_as_keeper(hours=20)
    assert bank.canal.delivered_m3 == IN_FULL


def test_on_a_stop_the_keeper_is_sent_to_the_outlets_only_after_the_head_gate(lay_out):
    bank = lay_out(gates=HAND)
    bank.work_as_keeper(hours=5)
    bank.set("stop")
    bank.wait(hours=1)
    (head,) = bank.view.keepers_moves
    bank.make(head)
    drained = START + timedelta(hours=5, minutes=30)
    assert [(m.time, m.flow_m3_s) for m in bank.view.keepers_moves] == [(drained, 0)] * 2


def test_a_motor_head_gate_waits_for_the_keeper_to_open_the_outlets(lay_out):
    bank = lay_out(gates=HAND, head_gate='"motor"')
    bank.wait(hours=3)
    assert bank.canal.settings_m3_s == {}
    bank.work_as_keeper(hours=26)
    assert bank.canal.delivered_m3 == IN_FULL


def test_a_gate_that_the_keeper_finds_stuck_waits_until_he_frees_it(lay_out):
    bank = lay_out(gates=HAND)
    stuck = bank.view.next_move.gate
    bank.wait(hours=1)
    assert bank.tell(f"gate/{stuck}/stuck", "ON")["ok"]
    bank.work_as_keeper(hours=25)
    assert bank.canal.delivered_m3[stuck] == 0
    bank.tell(f"gate/{stuck}/stuck", "off")
    bank.work_as_keeper(hours=20)
    assert bank.canal.delivered_m3 == IN_FULL


def test_a_gate_set_off_the_timetable_is_booked_as_it_stands(lay_out):
    bank = lay_out(gates=HAND)
    bank.work_as_keeper(hours=3)
    bank.canal.move("main", 0.1)
    bank.tell("gate/main/flow_m3_s", 0.1)
    bank.wait(hours=2)
    assert bank.booked_m3 == pytest.approx(bank.canal.delivered_m3, abs=5)
    assert (bank.view.next_move.gate, bank.view.timetable.revision) == ("main", 1)


def test_a_keeper_changes_what_an_outlet_gets(lay_out):
    bank = lay_out(gates=HAND)
    assert bank.tell("outlet/a/order_m3", "1800.0")["ok"]
    bank.work_as_keeper(hours=30)
    assert bank.canal.delivered_m3["a"] == pytest.approx(1800, abs=10)
    assert "3600 m³" in bank.tell("outlet/a/order_m3", "Table")["message"]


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
def test_a_bad_setting_is_refused_and_changes_nothing(lay_out, path, value):
    bank = lay_out(gates=HAND)
    before = bank.view
    assert not bank.tell(path, value)["ok"]
    assert bank.view == before


@pytest.mark.parametrize("seed", range(3))
def test_a_keeper_who_follows_the_list_is_safe_whatever_befalls(lay_out, seed):
    dice = random.Random(seed)
    drives = dice.choice([{"gates": HAND}, {"head_gate": HAND}, {"walk_min": 3}])
    bank = lay_out(period_h=40, repeat_h=dice.choice([40, 48]), **drives)
    mishaps = [
        lambda: bank.wait(hours=dice.uniform(0.2, 5)),
        lambda: bank.tell("supply_m3_s", dice.choice([0, 0.07, 0.15, "full", "full"])),
        lambda: bank.tell(f"gate/{dice.choice('ab')}/stuck", dice.choice(["on", "off"])),
        lambda: bank.set(dice.choice(["stop", "resume", "resume"])),
        bank.restart,
    ]
    for _ in range(25):
        bank.work_as_keeper(hours=dice.uniform(0.1, 6))
        dice.choice(mishaps)()
    assert bank.booked_m3 == pytest.approx(bank.canal.delivered_m3, rel=0.1, abs=400)


UNEVEN = "outlet,design_flow_m3_s,volume_m3\n" + "".join(
    f"{name},0.1,{360 * hours}\n"
    for name, hours in zip("abcdefg", (4, 9, 6, 11, 5, 8, 7), strict=True)
)


def be_late(bank, minutes):
    bank.wait(seconds=(bank.view.next_move.time - bank.clock.now()).total_seconds() + 60 * minutes)


def test_a_late_keeper_puts_no_turn_off_by_more_than_he_was_late(lay_out):
    bank = lay_out(gates=HAND, outlets=UNEVEN)
    bank.work_as_keeper(hours=2)
    promised = {turn.outlet: turn.open for turn in bank.view.timetable.turns}
    be_late(bank, minutes=45)
    bank.work_as_keeper(hours=0.1)
    timetable = bank.view.timetable
    delays = [t.open - promised[t.outlet] for t in timetable.turns if t.open > timetable.start]
    assert timetable.revision == 1
    assert len(delays) >= 3
    assert all(timedelta(0) <= delay <= timedelta(minutes=47) for delay in delays)


def test_a_replan_in_a_shortage_gives_no_second_turn_to_those_who_have_had_their_share(lay_out):
    bank = lay_out(gates=HAND, period_h=10)
    bank.work_as_keeper(hours=2)
    be_late(bank, minutes=35)
    bank.work_as_keeper(hours=6)
    # Half of ten hours each, but the first two ran on for 35 minutes at the cost of the others.
    shares_m3 = [1800 - 210] * 2 + [1800 + 210] * 2
    assert sorted(bank.canal.delivered_m3.values()) == pytest.approx(shares_m3, abs=30)
