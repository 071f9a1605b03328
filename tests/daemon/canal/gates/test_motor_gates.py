from datetime import UTC, datetime, timedelta

import pytest

from mirab.daemon.canal.component import shut_head_gates
from tests.daemon.canal.bank import START

IN_FULL = pytest.approx(dict.fromkeys("abcd", 3600), abs=40)

BRANCHES = """
[[canal.branch]]
id = "east"
capacity_m3_s = 0.2
travel_min = 20
length_km = 3
seepage_a = 1.9
seepage_m = 0.4
[[canal.branch]]
id = "far-east"
fed_by = "east"
capacity_m3_s = 0.1
travel_min = 15
"""
ON_THREE_LEVELS = """outlet,design_flow_m3_s,volume_m3,branch,travel_min
a,0.1,3600,,5
b,0.1,3600,east,40
c,0.1,3600,far-east,10
d,0.1,3600,far-east,0
"""


def changes(bank):
    """The commands that asked for something new, in order."""
    last, found = {}, []
    for command in bank.heard:
        if last.get(command["gate"], 0) != command["flow_m3_s"]:
            found.append(command)
        last[command["gate"]] = command["flow_m3_s"]
    return found


def test_a_rotation_gives_each_outlet_its_water_and_books_it(lay_out):
    bank = lay_out()
    bank.wait(hours=23)
    assert bank.canal.delivered_m3 == IN_FULL
    assert bank.booked_m3 == IN_FULL
    assert bank.canal.settings_m3_s == {}
    assert bank.view.timetable.revision == 0
    assert not bank.alarms


def test_outlets_open_before_the_head_gate_and_the_next_before_the_last_closes(lay_out):
    bank = lay_out()
    bank.wait(hours=23)
    moves = [(c["action"], "head" if c["gate"] == "main" else "outlet") for c in changes(bank)]
    opening, closing = [("open", "outlet")] * 2, [("close", "outlet")] * 2
    head_opens, head_closes = ("open", "head"), ("close", "head")
    assert moves == [*opening, head_opens, *opening, *closing, head_closes, *closing]


def test_commands_follow_the_plain_protocol_and_are_never_retained(lay_out):
    bank = lay_out()
    bank.wait(hours=1)
    outlet, _, head = changes(bank)
    assert (head["action"], head["flow_m3_s"], head["hold"]) == ("open", 0.2, True)
    assert datetime.fromisoformat(head["expires"]) == START + timedelta(minutes=1)
    assert outlet["duration_s"] > head["duration_s"] >= 20 * 3600
    assert not [topic for topic in bank.wire.retained if topic.endswith("/command")]


def test_three_levels_with_seepage_and_travel_need_no_second_timetable(lay_out):
    bank = lay_out(BRANCHES, ON_THREE_LEVELS, length_km=5, seepage_a=1.9, seepage_m=0.4)
    bank.wait(hours=49)
    assert bank.booked_m3 == IN_FULL
    assert bank.view.timetable.revision == 0
    assert bank.canal.settings_m3_s == {}


@pytest.mark.parametrize("hour", [1.01, 1.3, 11.01, 11.3, 11.7])
def test_the_gates_can_be_left_as_they_are_whenever_the_controller_dies(lay_out, hour):
    bank = lay_out(BRANCHES, ON_THREE_LEVELS)
    bank.wait(hours=hour)
    before = bank.canal.settings_m3_s
    bank.kill()
    bank.wait(hours=12)
    assert bank.canal.settings_m3_s == before != {}


def test_a_stop_shuts_the_head_gate_first_and_the_outlets_once_drained(lay_out):
    bank = lay_out(drain_min=45)
    bank.wait(hours=5)
    running = bank.running
    bank.set("stop")
    bank.wait(minutes=44)
    assert sorted(bank.canal.settings_m3_s) == running
    bank.wait(minutes=2)
    assert bank.canal.settings_m3_s == {}


def test_a_stop_outlasts_a_restart_and_a_resume_gives_what_is_still_owed(lay_out):
    bank = lay_out()
    bank.wait(hours=5)
    bank.set("stop")
    bank.restart()
    bank.wait(hours=8)
    assert sum(bank.canal.delivered_m3.values()) == pytest.approx(0.2 * 4 * 3600)
    bank.set("resume")
    bank.wait(hours=18)
    assert bank.canal.delivered_m3 == IN_FULL


def test_outlets_stay_open_while_the_head_gate_will_not_shut(lay_out):
    bank = lay_out()
    bank.wait(hours=5)
    bank.canal.jam("main")
    bank.set("stop")
    bank.wait(hours=8)
    assert len(bank.running) == 2
    assert "canal_gate_stuck" in bank.alarms
    bank.canal.free("main")
    bank.wait(minutes=40)
    assert bank.canal.settings_m3_s == {}
    assert not bank.alarms


def test_an_outlet_stuck_shut_is_planned_around_and_served_once_free(lay_out):
    bank = lay_out()
    first = bank.view.timetable.turns[0].outlet
    promised = {(turn.outlet, turn.open) for turn in bank.view.timetable.turns[2:]}
    bank.canal.jam(first)
    bank.wait(hours=1, minutes=5)
    assert bank.canal.flows_m3_s["main"] == pytest.approx(0.1)
    assert promised < {(turn.outlet, turn.open) for turn in bank.view.timetable.turns}
    assert first not in bank.running
    assert bank.state("canal/main/state")["stuck"] == [first]
    bank.canal.free(first)
    bank.wait(hours=40)
    assert bank.canal.delivered_m3 == IN_FULL
    assert not bank.alarms


def test_the_others_get_their_water_past_an_outlet_stuck_open(lay_out):
    bank = lay_out()
    bank.wait(hours=2)
    stuck = bank.running[0]
    bank.canal.jam(stuck)
    bank.wait(hours=46)
    others = [bank.canal.delivered_m3[outlet] for outlet in "abcd" if outlet != stuck]
    assert others == pytest.approx([3600] * 3, abs=40)
    assert bank.booked_m3 == pytest.approx(bank.canal.delivered_m3, abs=40)


def test_an_outlet_that_someone_shuts_is_opened_again(lay_out):
    bank = lay_out()
    bank.wait(hours=2, minutes=10)
    running = bank.running
    bank.canal.move(running[0], 0)
    bank.wait(minutes=1)
    assert bank.running == running


def test_a_supply_cut_keeps_a_running_turn_and_stays_within_the_supply(lay_out):
    bank = lay_out()
    bank.wait(hours=5)
    running = bank.running
    assert bank.tell("supply_m3_s", "0,1")["ok"]
    drawn_m3_s = []
    bank.after_each_event = lambda: drawn_m3_s.append(bank.canal.flows_m3_s.get("main", 0))
    assert set(bank.running) < set(running)
    bank.wait(hours=40)
    assert max(drawn_m3_s) == 0.1
    assert bank.canal.delivered_m3 == IN_FULL


def test_a_shortfall_is_shared_and_carries_over_to_the_next_rotation(lay_out):
    bank = lay_out(period_h=30, repeat_h=48)
    bank.tell("supply_m3_s", 0.1)
    bank.wait(hours=32)
    assert bank.canal.delivered_m3 == pytest.approx(dict.fromkeys("abcd", 2700), abs=40)
    bank.tell("supply_m3_s", "full")
    bank.wait(hours=10)
    assert [a.carried_m3 for a in bank.view.accounts] == pytest.approx([900] * 4, abs=40)
    bank.wait(hours=40)
    assert bank.canal.delivered_m3 == pytest.approx(dict.fromkeys("abcd", 7200), abs=60)


def test_rotations_follow_each_other_without_a_gap(lay_out):
    bank = lay_out(period_h=20, repeat_h=20)
    bank.wait(hours=61)
    assert bank.canal.delivered_m3 == pytest.approx(dict.fromkeys("abcd", 10_800), abs=60)


@pytest.mark.parametrize("reboot", [False, True])
def test_water_that_ran_while_the_controller_was_dead_is_not_given_again(lay_out, reboot):
    bank = lay_out()
    bank.wait(hours=3.4)
    bank.kill()
    bank.wait(hours=5)
    if reboot:
        bank.pi_clock.reboot()
    bank.start()
    bank.wait(hours=16)
    assert bank.canal.delivered_m3 == IN_FULL


def test_turns_missed_while_the_controller_was_dead_are_made_up(lay_out):
    bank = lay_out()
    bank.wait(hours=9)
    first = bank.running
    bank.kill()
    bank.wait(hours=7)
    bank.start()
    bank.wait(hours=12)
    expected = {outlet: 15 * 360 if outlet in first else 3600 for outlet in "abcd"}
    assert bank.canal.delivered_m3 == pytest.approx(expected, abs=40)
    assert bank.booked_m3 == pytest.approx(expected, abs=40)


def test_a_boot_with_a_stale_clock_still_books_the_time_without_power(lay_out):
    bank = lay_out()
    bank.wait(hours=3)
    bank.kill()
    bank.wait(hours=4)
    bank.pi_clock.reboot()
    bank.pi_clock.step_to(datetime(1970, 1, 1, tzinfo=UTC))
    bank.start()
    bank.wait(minutes=10)
    bank.pi_clock.step_to(bank.clock.now())
    bank.wait(hours=16)
    assert bank.canal.delivered_m3 == IN_FULL


@pytest.mark.parametrize("step_h", [-7, 7])
def test_a_clock_step_neither_repeats_nor_shortens_a_turn(lay_out, step_h):
    bank = lay_out()
    bank.wait(hours=13)
    for clock in (bank.pi_clock, bank.clock):
        clock.step_to(clock.now() + timedelta(hours=step_h))
    bank.wait(hours=12)
    assert bank.canal.delivered_m3 == IN_FULL


def test_a_stop_reaches_a_head_gate_whose_clock_disagrees(lay_out):
    bank = lay_out()
    bank.wait(hours=13)
    bank.pi_clock.step_to(bank.pi_clock.now() - timedelta(hours=7))
    bank.set("stop")
    assert bank.canal.flows_m3_s == {}


def test_turns_keep_their_length_and_rotations_their_hour_when_summer_time_ends(lay_out):
    eve = datetime(2026, 10, 24, 17, tzinfo=UTC)
    keys = {"start": "2026-10-24T20:00:00", "period_h": 24, "repeat_h": 24}
    bank = lay_out(zone="Europe/London", now=eve, **keys)
    bank.wait(hours=24)
    assert bank.canal.delivered_m3 == IN_FULL
    assert bank.view.next_rotation == datetime(2026, 10, 25, 20, tzinfo=UTC)


def test_gates_hold_through_a_network_outage_and_catch_up_after_it(lay_out):
    bank = lay_out()
    bank.wait(hours=10)
    first = bank.running
    bank.stop_broker()
    bank.wait(hours=3)
    assert "canal_gate_stuck" not in bank.alarms
    bank.wire.retained.clear()
    bank.start_broker()
    bank.wait(hours=12)
    expected = {outlet: 12 * 360 if outlet in first else 3600 for outlet in "abcd"}
    assert bank.canal.delivered_m3 == pytest.approx(expected, abs=40)
    assert bank.state("canal/main/timetable")["turns"]


def test_a_retained_report_does_not_let_the_water_in(lay_out):
    bank = lay_out()
    for outlet in "abcd":
        bank.canal.jam(outlet)
    for outlet in "abcd":
        bank.wire.publish(f"mirab/farm/gate/{outlet}/state", '{"state":"open"}', retain=True)
    bank.restart()
    bank.wait(hours=2)
    assert bank.canal.settings_m3_s == {}


@pytest.mark.parametrize("junk", ["", "open", "[]", '{"state":"ajar"}', '{"flow_m3_s":-1}'])
def test_junk_from_a_gate_changes_nothing(lay_out, junk):
    bank = lay_out()
    bank.wait(hours=2)
    before = bank.view.gates
    bank.wire.publish("mirab/farm/gate/main/state", junk)
    bank.settle()
    assert bank.view.gates == before


def test_with_the_disk_full_turns_end_on_time_and_none_begins(lay_out):
    bank = lay_out()
    bank.wait(hours=5)
    first = bank.running
    bank.fill_disk()
    assert "restart would forget" in bank.tell("supply_m3_s", 0.2)["message"]
    bank.wait(hours=9)
    expected = {outlet: 3600 * (outlet in first) for outlet in "abcd"}
    assert bank.canal.delivered_m3 == pytest.approx(expected, abs=40)
    bank.fill_disk(False)
    bank.wait(hours=14)
    assert bank.canal.delivered_m3 == IN_FULL


def test_with_the_solver_dead_the_last_timetable_holds_within_the_supply(lay_out):
    bank = lay_out()
    bank.wait(hours=5)
    cure = bank.break_solver()
    bank.tell("supply_m3_s", 0.15)
    assert "canal_no_timetable" in bank.alarms
    assert bank.canal.flows_m3_s["main"] == 0.15
    bank.wait(hours=8)
    cure()
    bank.wait(hours=30)
    assert bank.canal.delivered_m3 == IN_FULL
    assert not bank.alarms


def test_a_rotation_long_past_moves_nothing(lay_out):
    bank = lay_out(now=START + timedelta(days=400))
    bank.wait(hours=30)
    assert changes(bank) == []
    assert bank.view.timetable is None


def test_a_first_start_in_mid_rotation_does_not_act_on_elapsed_turns(lay_out):
    bank = lay_out(now=START + timedelta(hours=15))
    bank.wait(hours=30)
    assert sorted(bank.canal.delivered_m3.values()) == pytest.approx([0, 0, 1800, 1800], abs=40)


def test_a_head_gate_that_is_not_to_hold_shuts_itself_when_the_controller_dies(lay_out):
    bank = lay_out(on_failure='"close"')
    bank.wait(hours=5)
    running = bank.running
    bank.kill()
    bank.wait(minutes=15)
    assert sorted(bank.canal.settings_m3_s) == running
    bank.wait(hours=3)
    bank.start()
    bank.wait(hours=20)
    assert bank.canal.delivered_m3 == pytest.approx(dict.fromkeys("abcd", 3600), abs=100)


@pytest.mark.parametrize(("on_failure", "shut"), [("close", ["main"]), ("hold", [])])
def test_closing_up_after_a_dead_controller_follows_the_site(lay_out, on_failure, shut):
    bank = lay_out(on_failure=f'"{on_failure}"')
    bank.wait(hours=5)
    bank.kill()
    assert shut_head_gates(bank.site, bank.wire.link(lambda _: None), bank.pi_clock) == shut
    bank.settle()
    assert bool(bank.running) == (not shut)


def test_a_changed_table_takes_effect_without_repeating_water(lay_out, tmp_path):
    bank = lay_out()
    bank.wait(hours=13)
    bank.kill()
    outlets = "outlet,design_flow_m3_s,volume_m3\na,0.1,5400\nb,0.1,3600\nc,0.1,3600\nd,0.1,3600\n"
    (tmp_path / "outlets.csv").write_text(outlets)
    bank.start()
    bank.wait(hours=20)
    assert bank.canal.delivered_m3 == pytest.approx(
        {"a": 5400, **dict.fromkeys("bcd", 3600)}, abs=40
    )


def test_a_canal_taken_out_of_the_site_has_its_head_gate_shut(lay_out):
    bank = lay_out()
    bank.wait(hours=5)
    bank.site = bank.site.model_copy(update={"canals": ()})
    bank.restart()
    assert bank.canal.flows_m3_s == {}
    assert "mirab/farm/canal/main/timetable" not in bank.wire.retained
