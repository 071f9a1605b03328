"""`mirab check`: validate a site file and the files that it names, and print any warnings."""

from dataclasses import asdict
from typing import Annotated

import typer

from mirab.cli.options import JsonFlag, SiteArgument
from mirab.cli.terminal import print_json, stdout, working
from mirab.domain.phrases import quantity

_Live = Annotated[
    bool, typer.Option("--live", help="Also try the broker and the devices. Nothing is moved.")
]
_Wait = Annotated[int, typer.Option(min=0, max=3600, help="How many seconds --live listens.")]

_LABELS = {True: ("answers", "green"), False: ("FAILS", "red"), None: ("unknown", "yellow")}


def check(
    site_file: SiteArgument, live: _Live = False, wait_s: _Wait = 10, as_json: JsonFlag = False
) -> None:
    """Check a site file and its tables. With --live, exit 1 if something fails to answer."""
    from mirab.cli.check_summary import review
    from mirab.config.canal.outlets import read_layouts
    from mirab.config.site import read_site
    from mirab.drivers.live_check import check_devices

    site = read_site(site_file)
    layouts = read_layouts(site)
    findings = review(site_file, site, layouts)
    devices = []
    if live:
        gates = [gate for layout in layouts.values() for gate in layout.gates.values()]
        with working(f"Listening for up to {quantity(wait_s, 'd s')}"):
            devices = check_devices(site, [gate.id for gate in gates if not gate.by_hand], wait_s)
    ok = not any(device.answers is False for device in devices)
    if as_json:
        print_json({"ok": ok, **asdict(findings), "devices": list(map(asdict, devices))})
    else:
        stdout.print(f"{site_file} is valid.", style="bold", soft_wrap=True)
        stdout.print("\n".join(["", *findings.summary]), soft_wrap=True)
        for warning in findings.warnings:
            stdout.print(f"\nWarning: {warning}", style="yellow", soft_wrap=True)
        if devices:
            stdout.print()
        for device in devices:
            label, colour = _LABELS[device.answers]
            stdout.print(f"{label:9}", style=colour, end="")
            stdout.print(f'{device.kind} "{device.id}": {device.detail}', soft_wrap=True)
    if not ok:
        raise typer.Exit(1)
