import shutil
from types import SimpleNamespace

from mirab.daemon.health.backups import DailyBackup
from mirab.storage.backup import backup_folder, list_backups
from mirab.storage.damage import full_check_marker
from tests.daemon.sensors.rig import SensorRig


def run(rig, hours):
    part = DailyBackup(rig.services)
    for _ in range(hours + 1):
        rig.clock.advance(part.tick())


def days(rig):
    return [(backup.number, str(backup.day)) for backup in list_backups(rig.ledger.path)]


def test_one_backup_a_day_is_made_however_many_restarts_and_three_are_kept(tmp_path):
    rig = SensorRig(tmp_path)
    for _ in range(19):
        run(rig, hours=6)
    assert days(rig) == [(5, "2027-05-07"), (4, "2027-05-06"), (3, "2027-05-05")]
    assert len(list(backup_folder(rig.ledger.path).iterdir())) == 3


def test_a_backup_made_under_a_wrong_clock_does_not_stay_the_newest(tmp_path):
    rig = SensorRig(tmp_path)
    true_time = rig.clock.now()
    rig.clock.step_to(true_time.replace(year=2036))
    run(rig, hours=1)
    rig.clock.step_to(true_time)
    run(rig, hours=1)
    assert days(rig) == [(2, "2027-05-03"), (1, "2036-05-03")]


def test_a_backup_never_takes_the_last_room_on_the_disk(tmp_path, monkeypatch):
    rig = SensorRig(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1_000_000))
        run(rig, hours=2)
    assert days(rig) == []
    assert "too little room" in str(rig.alerts.active[0].message)
    run(rig, hours=1)
    assert (len(days(rig)), rig.alerts.active) == (1, ())


def test_a_damaged_ledger_does_not_replace_a_good_backup(tmp_path):
    rig = SensorRig(tmp_path, backups=1)
    run(rig, hours=1)
    ((page,),) = rig.rows("select rootpage from sqlite_schema where name = 'settings'")
    rig.ledger.close()
    with rig.ledger.path.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(bytes(4096))
    rig.start()
    run(rig, hours=24)
    assert days(rig) == [(1, "2027-05-03")]
    assert "damaged" in str(rig.alerts.active[0].message)
    assert full_check_marker(rig.ledger.path).exists()
