"""`mirab check`: reads a site and every file that it names, and says what to look at."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from mirab.cli.terminal import JsonFlag, SiteArgument, print_json, stdout, working

if TYPE_CHECKING:
    from mirab.config.canal.layout import CanalLayout
    from mirab.config.site import Site
    from mirab.drivers.live_check import DeviceStatus

_Live = Annotated[
    bool, typer.Option("--live", help="Also try the broker and the devices. Nothing is moved.")
]
_Wait = Annotated[int, typer.Option(min=0, max=3600, help="How long --live listens.")]

_MARKS = {True: ("answers", "green"), False: ("FAILS", "red"), None: ("unknown", "yellow")}


def check(
    site_file: SiteArgument, live: _Live = False, wait_s: _Wait = 10, as_json: JsonFlag = False
) -> None:
    """Check a site file and its tables. With --live, exit 1 if something fails to answer."""
    from mirab.cli.review import review
    from mirab.config.canal.outlets import read_layouts
    from mirab.config.site import read_site

    site = read_site(site_file)
    layouts = read_layouts(site)
    found = review(site_file, site, layouts)
    devices = _call_the_roll(site, layouts, wait_s) if live else []
    ok = not any(device.answers is False for device in devices)
    if as_json:
        print_json({"ok": ok, **asdict(found), "devices": [asdict(each) for each in devices]})
    else:
        stdout.print(f"{site_file} is valid.", style="bold", soft_wrap=True)
        stdout.print("\n".join(["", *found.summary]), soft_wrap=True)
        for warning in found.warnings:
            stdout.print(f"\nWarning: {warning}", style="yellow", soft_wrap=True)
        _print_devices(devices)
    if not ok:
        raise typer.Exit(1)


def _call_the_roll(
    site: "Site", layouts: Mapping[str, "CanalLayout"], wait_s: int
) -> list["DeviceStatus"]:
    from mirab.config.site.broker import MqttConfig
    from mirab.drivers.live_check import check_devices

    gates = [gate for layout in layouts.values() for gate in layout.gates.values()]
    motor_gates = [gate.id for gate in gates if not gate.by_hand]
    with working(f"Listening for up to {wait_s} s"):
        return check_devices(site, site.mqtt or MqttConfig(), motor_gates, wait_s)


def _print_devices(devices: Sequence["DeviceStatus"]) -> None:
    if devices:
        stdout.print()
    for device in devices:
        mark, colour = _MARKS[device.answers]
        stdout.print(f"{mark:9}", style=colour, end="")
        stdout.print(f'{device.kind} "{device.id}": {device.detail}', soft_wrap=True)
