"""Let a terminal command read the ledger, whether or not a controller is using it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mirab.config.errors import BadInputError
from mirab.storage.damage import DamagedLedgerError, request_full_check
from mirab.storage.ledger import Ledger, LedgerWriteError
from mirab.storage.opening import refuse_if_newer
from mirab.storage.snapshot import snapshot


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
