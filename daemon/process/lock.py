"""Allow one controller on a ledger, because two would both give every watering."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mirab.config.errors import BadInputError


class AlreadyRunningError(BadInputError):
    """Another controller holds the ledger's lock."""


@contextmanager
def exclusive_lock(ledger_path: Path) -> Iterator[None]:
    """Hold the ledger's lock. The system releases it when the process ends, in any way."""
    try:
        ledger_path.parent.mkdir(parents=True, exist_ok=True)
        lock = _lock_path(ledger_path).open("a")
    except OSError as error:
        raise BadInputError(
            f"{ledger_path} cannot be written: {error.strerror}. Change path under [storage]."
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise AlreadyRunningError(
                f"Another Mirab is already running on {ledger_path}. Stop it first."
            ) from None
        yield


def is_in_use(ledger_path: Path) -> bool:
    try:
        with _lock_path(ledger_path).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _lock_path(ledger_path: Path) -> Path:
    path = ledger_path.resolve()
    return path.with_name(path.name + ".lock")
