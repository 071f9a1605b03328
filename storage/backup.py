"""Copy the ledger while it is in use, and keep a folder of daily backups."""

import errno
import os
import re
import shutil
import sqlite3
import time
from contextlib import closing, suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from mirab.storage.damage import check_ledger
from mirab.storage.read_only import snapshot

_PAGES_A_STEP = 256
_SPARE_BYTES = 20_000_000
_ABANDONED_S = 3600


class Backup(NamedTuple):
    """One daily backup. They are ordered by number, because a wrong clock may have dated them."""

    number: int
    day: date
    path: Path


def copy_ledger(path: Path, target: Path) -> None:
    """Copy the ledger. The copy is checked before it gets its name, so such a file is complete."""
    if shutil.disk_usage(target.parent).free < path.stat().st_size + _SPARE_BYTES:
        raise OSError(errno.ENOSPC, "too little room is left on the disk")
    partial = target.with_name(f"{target.name}.{os.getpid()}.part")
    try:
        with (
            partial.open("wb") as file,
            snapshot(path) as source,
            closing(sqlite3.connect(partial)) as copy,
        ):
            copy.execute("pragma journal_mode = off")
            # One great flush at the end would hold up the daemon's own commits on an SD card.
            source.backup(copy, pages=_PAGES_A_STEP, progress=lambda *_: os.fsync(file.fileno()))
            check_ledger(copy, in_full=True)
            copy.execute("pragma journal_mode = delete")
        partial.replace(target)
        _sync_folder(target.parent)
    finally:
        partial.unlink(missing_ok=True)


def backup_folder(path: Path) -> Path:
    return path.with_name(f"{path.name}.backups")


def list_backups(path: Path) -> list[Backup]:
    """Return the daily backups, the newest first."""
    found = []
    for file in backup_folder(path).glob("*.db"):
        if named := re.fullmatch(r"(\d+)_(\d{4}-\d\d-\d\d)", file.stem):
            with suppress(ValueError):
                found.append(Backup(int(named[1]), date.fromisoformat(named[2]), file))
    return sorted(found, reverse=True)


def back_up(path: Path, today: date, keep: int) -> Path:
    """Make today's backup. Then delete an earlier one of today, and the oldest beyond `keep`."""
    folder = backup_folder(path)
    folder.mkdir(exist_ok=True)
    for partial in folder.glob("*.part*"):
        if abs(time.time() - partial.stat().st_mtime) > _ABANDONED_S:
            partial.unlink()
    older = list_backups(path)
    target = folder / f"{older[0].number + 1 if older else 1:05d}_{today}.db"
    copy_ledger(path, target)
    kept = [backup for backup in older if backup.day != today][: keep - 1]
    for backup in set(older) - set(kept):
        backup.path.unlink(missing_ok=True)
    return target


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
