import shutil
import sqlite3
from contextlib import closing
from datetime import date

import pytest

from mirab.config.errors import BadInputError
from mirab.config.site.operation import StorageConfig
from mirab.storage.backup import back_up
from mirab.storage.damage import request_full_check
from mirab.storage.repair import open_ledger


@pytest.fixture
def storage(tmp_path):
    """A ledger that remembers day 3, and backups of days 1 and 2."""
    storage = StorageConfig(path=tmp_path / "data" / "farm #1.db")
    ledger, trouble = open_ledger(storage)
    assert trouble is None
    with ledger.transaction() as db:
        rows = [(f"2027-01-01T{n:05}", 1, 0.2) for n in range(9000)]
        db.conn.executemany("insert into readings values (?, ?, ?)", rows)
    for day in (1, 2, 3):
        ledger.save_value("day", day)
        if day < 3:
            back_up(storage.path, date(2027, 5, day), keep=3)
    ledger.close()
    return storage


def reopen(storage):
    ledger, trouble = open_ledger(storage)
    with closing(ledger):
        assert ledger.db.execute("pragma integrity_check").fetchone() == ("ok",)
        return ledger.load_value("day", int), ledger.db["readings"].count, str(trouble or "")


def spoil(path, text):
    """Wipe the last page that holds the text."""
    with path.open("r+b") as file:
        file.seek(path.read_bytes().rindex(text) // 4096 * 4096)
        file.write(bytes(4096))


def test_a_sound_ledger_opens_as_it_is(storage):
    assert reopen(storage) == (3, 9000, "")


@pytest.mark.parametrize("left", [b"", b"not a database" * 999, slice(10_000)], ids=type)
def test_a_ruined_file_is_set_aside_and_the_newest_backup_restored(storage, left):
    ruin = storage.path.read_bytes()[left] if isinstance(left, slice) else left
    storage.path.write_bytes(ruin)
    day, readings, trouble = reopen(storage)
    assert (day, readings) == (2, 9000)
    assert "restored the backup of 2 May 2027" in trouble
    assert storage.path.with_name("farm #1.db.damaged-1").read_bytes() == ruin
    assert reopen(storage) == (2, 9000, "")


def test_tables_that_are_still_whole_are_kept_over_the_backups(storage):
    spoil(storage.path, b"T08990")
    day, readings, trouble = reopen(storage)
    assert (day, readings) == (3, 9000)
    assert "damaged" in trouble


@pytest.mark.parametrize(
    ("text", "garbled", "day"),
    [
        (b"T08990", b"\xff" * 6, 3),
        (b"day3", b"day{", 2),
        (b"TABLE alerts", b"TABL\xff alerts", 2),
    ],
)
def test_garbled_text_on_sound_pages_is_damage_too(storage, text, garbled, day):
    storage.path.write_bytes(storage.path.read_bytes().replace(text, garbled))
    remembered, readings, trouble = reopen(storage)
    assert (remembered, readings) == (day, 9000)
    assert "damaged" in trouble


def test_old_pages_are_read_at_start_only_once_damage_is_suspected(storage):
    spoil(storage.path, b"T00500")
    ledger, trouble = open_ledger(storage)
    ledger.close()
    assert trouble is None
    request_full_check(storage.path)
    assert reopen(storage)[:2] == (3, 9000)


@pytest.mark.parametrize("ruin", [lambda p: spoil(p, b"T00500"), lambda p: p.write_bytes(b"")])
def test_a_damaged_backup_is_passed_over(storage, ruin):
    ruin(storage.path.with_name("farm #1.db.backups") / "00002_2027-05-02.db")
    storage.path.write_bytes(b"x" * 5000)
    assert reopen(storage)[:2] == (1, 9000)


def test_with_no_backup_it_starts_afresh_and_says_so(storage):
    shutil.rmtree(storage.path.with_name("farm #1.db.backups"))
    storage.path.write_bytes(b"x" * 5000)
    day, readings, trouble = reopen(storage)
    assert (day, readings) == (None, 0)
    assert "there was no backup" in trouble


def test_a_ledger_from_a_newer_mirab_is_refused_untouched(storage):
    with closing(sqlite3.connect(storage.path)) as db, db:
        db.execute("insert into _sqlite_migrations (migration_set, name) values ('mirab', '999')")
    before = storage.path.read_bytes()
    with pytest.raises(BadInputError, match="written by a newer Mirab"):
        open_ledger(storage)
    assert storage.path.read_bytes() == before


def test_another_programs_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "recipes.db")) as db:
        db.execute("create table recipes (name)")
    with pytest.raises(BadInputError, match="not a ledger"):
        open_ledger(StorageConfig(path=tmp_path / "recipes.db"))


def test_a_folder_is_no_ledger(tmp_path):
    with pytest.raises(BadInputError, match="cannot be opened"):
        open_ledger(StorageConfig(path=tmp_path))
