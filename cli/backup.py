"""`mirab backup`: make a checked copy of the ledger."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from mirab.cli.options import JsonFlag, SiteArgument
from mirab.cli.terminal import print_json, stdout, working, writing_to
from mirab.config.errors import BadInputError
from mirab.domain.phrases import quantity

_To = Annotated[
    Path | None,
    typer.Argument(metavar="TO", help="A new file, or a folder. The default is today's backup."),
]


def backup(site_file: SiteArgument, to: _To = None, as_json: JsonFlag = False) -> None:
    """Copy the ledger. This is safe even while the controller runs."""
    from mirab.config.site import read_site
    from mirab.storage.backup import back_up, backup_folder, copy_ledger
    from mirab.storage.read_only import explain_ledger_errors

    site = read_site(site_file)
    path, now = site.storage.path, datetime.now(site.place.timezone)
    with writing_to(to or backup_folder(path)):
        if to and to.is_dir():
            to /= f"{path.stem}-{now:%Y-%m-%d-%H%M%S}.db"
        if to and to.exists():
            raise BadInputError(f"{to} is there already. Choose another name, or remove it.")
        with explain_ledger_errors(path), working("Copying the ledger"):
            if to is None:
                to = back_up(path, now.date(), site.storage.backups)
            else:
                copy_ledger(path, to)
    size_bytes = to.stat().st_size
    if as_json:
        print_json({"path": str(to.absolute()), "size_bytes": size_bytes})
    else:
        size = quantity(size_bytes / 1e6, ".1f MB")
        stdout.print(f"Copied the ledger to {to} ({size}).", soft_wrap=True)
