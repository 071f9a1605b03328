"""Reads the site for the daemon, and keeps a copy by which its valves can always be closed."""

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
    """A job for the solver's process: years of weather take seconds and megabytes to read."""
    site = read_site(path)
    file_record(site)
    read_layouts(site)
    return site


def read_to_start(path: Path) -> Site:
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


def keep_for_closing(site: Site) -> None:
    if copy := _copy():
        with suppress(OSError):
            copy.write_bytes(pickle.dumps(site))


def read_to_close(path: Path) -> Site:
    """The site that the daemon last ran, if it left one: those are the valves it opened."""
    if (copy := _copy()) and copy.exists():
        with suppress(OSError, EOFError, AttributeError, ImportError, pickle.UnpicklingError):
            site: Site = pickle.loads(copy.read_bytes())
            return site
    return read_site(path)


def _copy() -> Path | None:
    """systemd gives the service a private folder in memory, so secrets reach no disk."""
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder) / "site.pickle" if folder else None
