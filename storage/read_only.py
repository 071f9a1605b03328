"""Read the ledger without writing to it, whether or not a controller is using it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from mirab.config.errors import BadInputError
from mirab.storage.damage import DamagedLedgerError, is_damage, request_full_check
from mirab.storage.ledger import Ledger, LedgerWriteError
from mirab.storage.schema import refuse_if_newer


@contextmanager
def read_only_ledger(path: Path) -> Iterator[Ledger]:
    """Open a snapshot, so that all that is read in the block is from one moment."""
    with explain_ledger_errors(path), snapshot(path) as source:
        refuse_if_newer(path, source)
        yield Ledger(path, snapshot=source)


@contextmanager
def explain_ledger_errors(path: Path, *, must_exist: bool = True) -> Iterator[None]:
    """Turn the errors of a ledger into messages that say what to do."""
    if must_exist and _is_absent(path):
        raise BadInputError(f"There is no ledger at {path} yet. `mirab run` starts one.")
    try:
        yield
    except DamagedLedgerError as error:
        request_full_check(path)
        raise BadInputError(
            f"{path} is damaged: {error}. Start Mirab again, and it restores the newest backup."
        ) from None
    except (sqlite3.OperationalError, LedgerWriteError) as error:
        raise BadInputError(
            f"{path} cannot be used: {error}. Check that the disk has room, and run this as the"
            " user who owns the file."
        ) from None


def _is_absent(path: Path) -> bool:
    try:
        return not path.exists()
    except PermissionError:
        return False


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
