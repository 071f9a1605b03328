"""How a command visits the ledger, whether or not a controller is using it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mirab.config.errors import BadInputError
from mirab.daemon.ledger.damage import DamagedLedgerError, suspect
from mirab.daemon.ledger.ledger import Ledger, LedgerWriteError
from mirab.daemon.ledger.opening import refuse_if_newer
from mirab.daemon.ledger.snapshot import snapshot


@contextmanager
def reading(path: Path) -> Iterator[Ledger]:
    """All that is read in the block is of one moment."""
    with explained(path), snapshot(path) as source:
        refuse_if_newer(path, source)
        yield Ledger(path, snapshot=source)


@contextmanager
def explained(path: Path, *, must_exist: bool = True) -> Iterator[None]:
    """Turn the troubles of a ledger into messages for its user."""
    if must_exist and _is_absent(path):
        raise BadInputError(f"There is no ledger at {path} yet. `mirab run` starts one.")
    try:
        yield
    except DamagedLedgerError as error:
        suspect(path)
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
