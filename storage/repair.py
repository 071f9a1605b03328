"""Open the ledger at start-up, and repair it from a backup if it is damaged."""

import sqlite3
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from mirab.config.errors import BadInputError
from mirab.config.site.operation import StorageConfig
from mirab.domain.dates import full_date
from mirab.domain.phrases import Phrase, phrase
from mirab.storage.backup import Backup, copy_ledger, list_backups
from mirab.storage.damage import (
    DamagedLedgerError,
    check_ledger,
    check_table,
    full_check_marker,
    tables_of,
)
from mirab.storage.ledger import Ledger
from mirab.storage.read_only import snapshot
from mirab.storage.schema import migrations, refuse_if_newer

_SIDECARS = ("-wal", "-shm")


def open_ledger(storage: StorageConfig) -> tuple[Ledger, Phrase | None]:
    """Return the ledger, and a message if it had to be repaired. Take the daemon's lock first."""
    path = storage.path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        repair = _repair(path) if path.exists() and _is_damaged(path) else None
        full_check_marker(path).unlink(missing_ok=True)
        return Ledger(path), repair
    except (OSError, sqlite3.Error) as error:
        raise BadInputError(
            f"{path} cannot be opened: {getattr(error, 'strerror', None) or error}."
            " Check that the disk has room and that this user may write there."
        ) from None


def _is_damaged(path: Path) -> bool:
    if path.stat().st_size == 0:
        return bool(list_backups(path))
    try:
        with snapshot(path) as source:
            refuse_if_newer(path, source)
            check_ledger(source, in_full=full_check_marker(path).exists())
    except DamagedLedgerError:
        return True
    return False


def _repair(path: Path) -> Phrase:
    """Build a complete new file beside the old one, so that a power cut meanwhile loses nothing."""
    repaired = path.with_name(f"{path.name}.mended")
    for suffix in ("", *_SIDECARS):
        Path(f"{repaired}{suffix}").unlink(missing_ok=True)
    backup = next((backup for backup in list_backups(path) if _restore(backup, repaired)), None)
    with closing(Ledger(repaired)) as ledger:
        _copy_intact_tables(path, ledger)
    set_aside = next(
        name for n in count(1) if not (name := path.with_name(f"{path.name}.damaged-{n}")).exists()
    )
    for suffix in (*_SIDECARS, ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{set_aside}{suffix}")
    repaired.rename(path)
    if backup is None:
        return phrase(
            "The records were damaged and there was no backup. Mirab kept what it could read, and"
            " set the old file aside as {file}. Check the water used on each field.",
            file=set_aside.name,
        )
    return phrase(
        "The records were damaged. Mirab restored the backup of {day}, and set the old file aside"
        " as {file}. Waterings since then may be missing: check the water used on each field.",
        day=full_date(backup.day),
        file=set_aside.name,
    )


def _restore(backup: Backup, target: Path) -> bool:
    try:
        with snapshot(backup.path) as source:
            if not tables_of(source):
                return False
            refuse_if_newer(backup.path, source)
        copy_ledger(backup.path, target)
    except DamagedLedgerError:
        return False
    return True


def _copy_intact_tables(damaged: Path, ledger: Ledger) -> None:
    """Copy each intact table of the damaged file over the backup's table, since it is newer."""
    tables = tables_of(ledger.db.conn) - {migrations.migrations_table, "runs", "flows"}
    for together in [("runs", "flows"), *((table,) for table in tables)]:
        try:
            with snapshot(damaged) as source, ledger.db.atomic():
                for table in together:
                    check_table(source, table, in_full=True)
                    _copy_table(source, ledger.db.conn, table)
        except (DamagedLedgerError, sqlite3.DatabaseError):
            continue


def _copy_table(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> None:
    rows = source.execute(f'select * from "{table}"')
    target.execute(f'delete from "{table}"')
    marks = ", ".join("?" * len(rows.description))
    target.executemany(f'insert into "{table}" values ({marks})', rows)
