import shutil
from types import SimpleNamespace

from mirab.daemon.health.backups import DailyBackup
from mirab.storage.backup import backup_folder, list_backups
from mirab.storage.damage import full_check_marker
from tests.daemon.sensors.yard import Yard


def run(yard, hours):
    part = DailyBackup(yard.services)
    for _ in range(hours + 1):
        yard.clock.advance(part.tick())


def days(yard):
    return [(backup.number, str(backup.day)) for backup in list_backups(yard.ledger.path)]


def test_one_backup_a_day_is_made_however_many_restarts_and_three_are_kept(tmp_path):
    yard = Yard(tmp_path)
    for _ in range(19):
        run(yard, hours=6)
    assert days(yard) == [(5, "2027-05-07"), (4, "2027-05-06"), (3, "2027-05-05")]
    assert len(list(backup_folder(yard.ledger.path).iterdir())) == 3


def test_a_backup_made_under_a_wrong_clock_does_not_stay_the_newest(tmp_path):
    yard = Yard(tmp_path)
    true_time = yard.clock.now()
    yard.clock.step_to(true_time.replace(year=2036))
    run(yard, hours=1)
    yard.clock.step_to(true_time)
    run(yard, hours=1)
    assert days(yard) == [(2, "2027-05-03"), (1, "2036-05-03")]


def test_a_backup_never_takes_the_last_room_on_the_disk(tmp_path, monkeypatch):
    yard = Yard(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1_000_000))
        run(yard, hours=2)
    assert days(yard) == []
    assert "too little room" in str(yard.alerts.active[0].message)
    run(yard, hours=1)
    assert (len(days(yard)), yard.alerts.active) == (1, ())


def test_a_damaged_ledger_does_not_replace_a_good_backup(tmp_path):
    yard = Yard(tmp_path, backups=1)
    run(yard, hours=1)
    ((page,),) = yard.rows("select rootpage from sqlite_schema where name = 'settings'")
    yard.ledger.close()
    with yard.ledger.path.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(bytes(4096))
    yard.start()
    run(yard, hours=24)
    assert days(yard) == [(1, "2027-05-03")]
    assert "damaged" in str(yard.alerts.active[0].message)
    assert full_check_marker(yard.ledger.path).exists()
