from datetime import UTC, datetime, timedelta

from mirab.daemon.health.clock import CheckedClock
from mirab.drivers.clock import ManualClock

RECORDED = datetime(2027, 7, 10, tzinfo=UTC)


def test_after_a_1970_boot_it_counts_on_from_the_last_record_for_as_long_as_it_takes():
    system = ManualClock(datetime(1970, 1, 1, tzinfo=UTC))
    keeper = CheckedClock(system, RECORDED)
    system.advance(30 * 86_400)
    assert keeper.check() is None
    assert (keeper.is_unset, keeper.now()) == (True, RECORDED + timedelta(30))
    system.step_to(RECORDED + timedelta(32))
    assert keeper.check() == timedelta(2)
    assert not keeper.is_unset


def test_a_date_far_behind_the_record_is_believed_only_on_a_persons_word():
    system = ManualClock(RECORDED)
    keeper = CheckedClock(system, RECORDED + timedelta(3650))
    system.advance(7 * 3600)
    assert keeper.check() is None
    keeper.trust_system_clock()
    assert keeper.check() == timedelta(-3650)
    assert keeper.now() == system.now()


def test_a_clock_that_falls_to_1970_while_running_is_not_followed():
    system = ManualClock(RECORDED)
    keeper = CheckedClock(system, None)
    system.step_to(datetime(1970, 1, 1, tzinfo=UTC))
    assert keeper.check() is None
    assert (keeper.is_unset, keeper.now()) == (True, RECORDED)


def test_a_step_forward_can_be_taken_back_however_large():
    system = ManualClock(RECORDED)
    keeper = CheckedClock(system, RECORDED)
    system.step_to(RECORDED + timedelta(3650))
    assert keeper.check() == timedelta(3650)
    system.step_to(RECORDED)
    assert keeper.check() == timedelta(-3650)
