"""`mirab demo`: run the controller on a simulated farm."""

import logging
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mirab.cli.options import JsonFlag
from mirab.cli.terminal import print_json, stderr, stdout
from mirab.config.errors import BadInputError

if TYPE_CHECKING:
    from mirab.daemon.simulation.demo import Demo
    from mirab.domain.views import SiteView

_FRAME_S = 0.25
_DEFAULT_PAGE_PORT = 8080

_Days = Annotated[float | None, typer.Option(min=0, help="End after this many simulated days.")]
_Speed = Annotated[float, typer.Option(min=0.0001, max=1000, help="Simulated hours a second.")]
_Folder = Annotated[Path | None, typer.Option(help="A new folder for its files and database.")]
_Port = Annotated[int | None, typer.Option(min=0, max=65535, help="0 uses any free port.")]


def demo(
    days: _Days = None,
    speed: _Speed = 4,
    folder: _Folder = None,
    page_port: _Port = None,
    mqtt_port: _Port = 0,
    as_json: JsonFlag = False,
) -> None:
    """Watch the controller run a simulated farm and canal, on a fast clock."""
    from rich.live import Live

    from mirab.daemon.simulation.demo import running_demo
    from mirab.reports.overview import overview, overview_json

    logging.basicConfig(level=logging.ERROR)  # alerts are in the view
    folder = _new_folder(folder)
    console = stderr if as_json else stdout
    ended = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: ended.set())
    page_port = _default_port_if_free() if page_port is None else page_port
    with running_demo(folder, page_port, mqtt_port or 0) as running:
        service, zone = running.service, running.service.site.place.timezone
        console.print(
            "A simulated farm: its weather is generated, and its devices speak real MQTT.\n"
            f"  Page      {service.page.url if service.page else 'none: its port is taken'}\n"
            f"  MQTT      {service.mqtt.host}:{service.mqtt.port}, under mirab/demo/\n"
            f"  Database  {service.site.storage.path}\n"
            "A first run compiles the solvers, which takes a minute. Ctrl-C ends it.\n",
            soft_wrap=True,
        )
        with Live(console=console, auto_refresh=False, transient=True) as live:
            shown = None
            for view in _frames(running, days, speed, ended):
                if console.is_terminal:
                    live.update(overview(view, zone), refresh=True)
                elif (day := view.now.astimezone(zone).date()) != shown and service.idle:
                    shown = day
                    console.print(overview(view, zone))
        running.stop_water()
        view = service.controller.view()
    if as_json:
        print_json({"database": str(service.site.storage.path), **overview_json(view, zone)})
    else:
        console.print(overview(view, zone))


def _frames(
    running: "Demo", days: float | None, speed: float, ended: threading.Event
) -> Iterator["SiteView"]:
    """Advance the simulation at the given speed, and yield a view of the site for each frame."""
    start = running.clock.now()
    end = start + timedelta((running.last_day - start.date()).days + 1 if days is None else days)
    while not ended.is_set() and (left_s := (end - running.clock.now()).total_seconds()) > 0:
        next_frame_s = time.monotonic() + _FRAME_S
        running.advance(min(3600 * speed * _FRAME_S, left_s))
        yield running.service.controller.view(history=0)
        while (pause_s := next_frame_s - time.monotonic()) > 0:
            running.service.step(pause_s)


def _new_folder(folder: Path | None) -> Path:
    if folder is None:
        return Path(tempfile.mkdtemp(prefix="mirab-demo-"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInputError(f"{folder} cannot be made: {error.strerror}. Name another.") from None
    if any(folder.iterdir()):
        raise BadInputError(f"{folder} is not empty. Name a new folder.")
    return folder


def _default_port_if_free() -> int:
    try:
        socket.create_server(("127.0.0.1", _DEFAULT_PAGE_PORT)).close()
    except OSError:
        return 0
    return _DEFAULT_PAGE_PORT
