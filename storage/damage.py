"""Detect a damaged ledger."""

import sqlite3
from contextlib import suppress
from pathlib import Path

# SQLite has no error code for these kinds of damage.
_DAMAGE_MESSAGES = ("Could not decode", "unsupported file format")
_SMALL_TABLES = ("memory", "sensors")
_ROWS_TRIED = 2000
_AGE_COLUMNS = {
    "memory": "key",
    "sensors": "rowid",
    "runs": "rowid",
    "flows": "rowid",
    "alerts": "rowid",
    "settings": "rowid",
    "readings": "time",
    "probe_days": "date",
    "weather": "date",
}


class DamagedLedgerError(Exception):
    """The file is not a database, or a part of it is damaged."""


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    has_message = isinstance(error, sqlite3.OperationalError) and str(error).startswith(
        _DAMAGE_MESSAGES
    )
    return has_message or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def full_check_marker(path: Path) -> Path:
    return path.with_name(f"{path.name}.suspect")


def request_full_check(path: Path) -> None:
    """Make the next start check the whole file, which is too slow to do at every start."""
    with suppress(OSError):
        full_check_marker(path).touch()


def tables_of(source: sqlite3.Connection) -> set[str]:
    names = source.execute("select name from sqlite_schema where type = 'table'")
    return {name for (name,) in names}


def check_ledger(source: sqlite3.Connection, *, in_full: bool) -> None:
    """Raise an error if the ledger is damaged.

    Only a full check gets slower as the ledger grows.
    """
    if in_full:
        _check_pages(source, "1")
    for table in tables_of(source):
        check_table(source, table, in_full=not in_full and table in _SMALL_TABLES)


def check_table(source: sqlite3.Connection, table: str, *, in_full: bool) -> None:
    """Check one table. Its newest rows are always read, since valid pages may hold invalid text."""
    if in_full:
        _check_pages(source, f'"{table}"')
    if column := _AGE_COLUMNS.get(table):
        source.execute(
            f"select * from {table} order by {column} desc limit {_ROWS_TRIED}"
        ).fetchall()
    garbled = "select 1 from memory where not json_valid(value)"
    if table == "memory" and source.execute(garbled).fetchall():
        raise DamagedLedgerError("what it remembers is garbled")


def _check_pages(source: sqlite3.Connection, scope: str) -> None:
    if source.execute(f"pragma quick_check({scope})").fetchall() != [("ok",)]:
        raise DamagedLedgerError("a part of it cannot be read")
