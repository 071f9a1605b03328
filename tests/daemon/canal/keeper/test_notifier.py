from datetime import timedelta

import pytest

from tests.daemon.canal.rig import START

CHANNELS = """
[[notify]]
url = "keeper"
canal = "main"
[[notify]]
url = "farmer"
canal = "main"
outlet = "b"
"""
# One at a time, for ten hours each; the closed hours put b second.
TWO_OUTLETS = """outlet,design_flow_m3_s,volume_m3,closed_hours
a,0.1,3600,
b,0.1,3600,06:00-16:00
"""


@pytest.fixture
def rig(make_rig):
    now = START - timedelta(hours=13)
    return make_rig(CHANNELS, TWO_OUTLETS, gates='"hand"', capacity_m3_s=0.1, period_h=72, now=now)


def reminders(rig, url):
    return [text.split("\n")[1] for text in rig.io_worker.to(url) if text.startswith("Reminder")]


def test_the_timetable_goes_out_once_when_it_is_issued(rig):
    assert rig.io_worker.sent == []
    rig.wait(hours=1)
    rig.restart()
    (keepers,), (farmers,) = rig.io_worker.to("keeper"), rig.io_worker.to("farmer")
    assert "06:00 Open outlet a" in keepers
    assert "From Mon 3 May, 16:00 to Tue 4 May, 02:00" in farmers


def test_each_move_gets_one_reminder_twenty_minutes_before(rig):
    rig.wait(hours=12, minutes=39)
    assert reminders(rig, "keeper") == []
    rig.wait(minutes=1)
    assert len(reminders(rig, "keeper")) == 2
    rig.restart()
    rig.work_as_keeper(hours=22)
    assert reminders(rig, "keeper") == [
        "At 06:00: Open outlet a to 0.100 m³/s",
        "At 06:00: Open the head gate to 0.100 m³/s",
        "At 16:00: Open outlet b to 0.100 m³/s",
        "At 16:00: Shut outlet a",
        "At 02:00: Shut the head gate",
        "At 02:00: Shut outlet b",
    ]
    assert reminders(rig, "farmer") == ["Outlet b opens at 16:00.", "Outlet b closes at 02:00."]


def test_after_an_outage_the_timetable_arrives_but_not_the_reminders_it_missed(rig):
    rig.io_worker.online = False
    rig.work_as_keeper(hours=14)
    rig.io_worker.online = True
    rig.wait(minutes=20)
    assert [text.split("\n")[0] for text in rig.io_worker.to("keeper")] == ["Timetable for main"]


def test_a_reminder_that_a_stop_has_overtaken_is_not_sent(rig):
    rig.work_as_keeper(hours=22.5)
    rig.io_worker.online = False
    rig.wait(minutes=11)
    rig.set("stop")
    rig.io_worker.online = True
    rig.wait(minutes=10)
    assert reminders(rig, "farmer") == []
    assert rig.io_worker.to("farmer")[-1].startswith("main is stopped")
    assert any("Shut the head gate of main now" in text for text in rig.io_worker.to("keeper"))


def test_those_whose_turn_moves_are_told_what_changed(rig):
    rig.work_as_keeper(hours=15)
    rig.keeper_sends("outlet/b/order_m3", 1800)
    change = (
        "Outlet b: now Mon 3 May, 16:00 to Mon 3 May, 21:00;"
        " it was Mon 3 May, 16:00 to Tue 4 May, 02:00."
    )
    assert change in rig.io_worker.to("farmer")[-1]
    assert change in rig.io_worker.to("keeper")[-1]
    assert "Outlet a:" not in rig.io_worker.to("keeper")[-1]


def test_a_replan_that_moves_no_turn_troubles_nobody(rig):
    rig.work_as_keeper(hours=15)
    sent = len(rig.io_worker.sent)
    rig.keeper_sends("supply_m3_s", 5)
    assert (rig.view.timetable.revision, len(rig.io_worker.sent)) == (1, sent)
