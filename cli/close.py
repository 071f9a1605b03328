"""`mirab close`: stop all pumps and close all valves without the controller."""

from typing import Annotated

import typer

from mirab.cli.options import JsonFlag, SiteArgument
from mirab.cli.terminal import print_json, stdout


def close(
    site_file: SiteArgument,
    wait_s: Annotated[float, typer.Option(min=0, help="Seconds to wait for answers.")] = 15,
    as_json: JsonFlag = False,
) -> None:
    """Stop every pump and close every valve. Use this when the controller is not running."""
    from mirab.daemon.process.close_all import close_all
    from mirab.daemon.process.site_file import read_to_close

    unconfirmed = close_all(read_to_close(site_file), wait_s)
    if as_json:
        print_json({"unconfirmed": unconfirmed})
    elif unconfirmed:
        stdout.print(f"No answer from: {', '.join(unconfirmed)}. Go and look.")
    else:
        stdout.print("Every valve and pump has confirmed that it is off.")
    raise typer.Exit(1 if unconfirmed else 0)
