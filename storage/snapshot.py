"""Open a ledger without writing to it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from mirab.storage.damage import DamagedLedgerError, is_damage


@contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    """Open the ledger as it is now, read-only. The daemon can keep writing meanwhile."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as source:
            source.execute("begin")
            source.execute("select count(*) from sqlite_schema").fetchall()
            yield source
    except UnicodeDecodeError as error:  # SQLite's own message quotes a garbled name.
        raise DamagedLedgerError("its list of tables is garbled") from error
    except sqlite3.DatabaseError as error:
        if is_damage(error):
            raise DamagedLedgerError(str(error)) from error
        raise
