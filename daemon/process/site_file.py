"""Read the site for the daemon, and keep a copy with which its valves can always be closed."""

import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from mirab.config.canal.outlets import read_layouts
from mirab.config.errors import BadInputError
from mirab.config.site import Site, read_site
from mirab.daemon.core.workers import ProcessWorker
from mirab.planning.weather.sources import file_record


def read_with_tables(path: Path) -> Site:
    """Read a site and check its tables.

    This is a job for the solver's process, since years of weather take much time and memory.
    """
    site = read_site(path)
    file_record(site)
    read_layouts(site)
    return site


def read_to_start(path: Path) -> Site:
    """Read the site. On the very first start, also refuse a weather file that is unusable."""
    site = read_site(path)
    # On a restart nobody may be there, and a crop is better watered by estimate than not at all.
    if site.weather.file and not site.storage.path.exists():
        calls: SimpleQueue[Callable[[], None]] = SimpleQueue()
        job = partial(read_with_tables, path)
        ProcessWorker(calls.put).submit("site", job, lambda _: None, _refuse)
        calls.get()()
    return site


def _refuse(why: str) -> None:
    raise BadInputError(why)


def save_copy_for_closing(site: Site) -> None:
    if copy := _copy():
        with suppress(OSError):
            copy.write_bytes(pickle.dumps(site))


def read_to_close(path: Path) -> Site:
    """Return the site that the daemon last ran, if it left a copy, or else read the file."""
    if (copy := _copy()) and copy.exists():
        with suppress(OSError, EOFError, AttributeError, ImportError, pickle.UnpicklingError):
            site: Site = pickle.loads(copy.read_bytes())
            return site
    return read_site(path)


def _copy() -> Path | None:
    """Return the copy's path in systemd's runtime folder.

    That is in memory, so no secret is on disk.
    """
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder) / "site.pickle" if folder else None
