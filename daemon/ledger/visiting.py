"""Opens the ledger for a command that only looks, whether or not a controller is using it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from mirab.daemon.ledger.backup import explained, snapshot
from mirab.daemon.ledger.ledger import Ledger
from mirab.daemon.ledger.opening import refuse_if_newer


@contextmanager
def reading(path: Path) -> Iterator[Ledger]:
    with explained(path), snapshot(path) as source, closing(Ledger(path, read_only=True)) as ledger:
        refuse_if_newer(path, source)
        yield ledger
