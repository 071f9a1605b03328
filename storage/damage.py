"""How a damaged ledger is known."""

import sqlite3
from contextlib import suppress
from pathlib import Path

# SQLite has no code of its own for these.
_GARBLED = ("Could not decode", "unsupported file format")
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
    """The file is no database, or a part of it is broken."""


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    is_garbled = isinstance(error, sqlite3.OperationalError) and str(error).startswith(_GARBLED)
    return is_garbled or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def suspicion_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.suspect")


def suspect(path: Path) -> None:
    """Have the next start check the whole file, which takes too long to do at every start."""
    with suppress(OSError):
        suspicion_file(path).touch()


def tables_of(source: sqlite3.Connection) -> set[str]:
    names = source.execute("select name from sqlite_schema where type = 'table'")
    return {name for (name,) in names}


def check(source: sqlite3.Connection, *, in_full: bool) -> None:
    """Raise if it is damaged. Unless `in_full`, the time taken does not grow with its history."""
    if in_full:
        _check_pages(source, "1")
    for table in tables_of(source):
        check_table(source, table, in_full=not in_full and table in _SMALL_TABLES)


def check_table(source: sqlite3.Connection, table: str, *, in_full: bool) -> None:
    """Sound pages may still hold garbled text, so its newest rows are read in any case."""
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
