"""`mirab init`: ask a few questions, and write a site file that works."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from mirab.cli.questions import Interview, ask_about_farm
from mirab.cli.terminal import print_json, stdout, write_file, writing_to
from mirab.config.errors import BadInputError
from mirab.config.starter_site import starter_site


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write site.toml.")],
    name: Annotated[str | None, typer.Option(help="The farm's name.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Such as Asia/Shanghai.")] = None,
    latitude: Annotated[str | None, typer.Option(help="Such as -33, or '33 S'.")] = None,
    longitude: Annotated[str | None, typer.Option(help="Such as -68.8, or '68.8 W'.")] = None,
    crop: Annotated[str | None, typer.Option(help="A preset, such as maize.")] = None,
    planted: Annotated[str | None, typer.Option(help="Such as 2027-05-01.")] = None,
    soil: Annotated[str | None, typer.Option(help="A texture, such as loam.")] = None,
    area: Annotated[str | None, typer.Option(help="In ha, or such as '30 mu'.")] = None,
    flow: Annotated[str | None, typer.Option(help="In m³/h, or such as '12 L/s'.")] = None,
    quota: Annotated[str | None, typer.Option(help="For the season: mm, or '900 m3'.")] = None,
    rain: Annotated[str | None, typer.Option(help="In a usual month, in mm.")] = None,
    open_meteo: Annotated[str | None, typer.Option(help="Fetch weather: yes or no.")] = None,
    device: Annotated[str | None, typer.Option(help="The kind of valve, or none.")] = None,
    used: Annotated[str | None, typer.Option(help="Water given since planting, in mm.")] = None,
    soil_is: Annotated[str | None, typer.Option(help="Today: wet, moist or dry.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Ask nothing; print JSON.")] = False,
) -> None:
    """Write a site file for your own field. Without a terminal, the default answers are used."""
    path = folder / "site.toml"
    _prepare_folder(path)
    options = {
        "name": name, "timezone": timezone, "latitude": latitude, "longitude": longitude,
        "crop": crop, "planted": planted, "soil": soil, "area": area, "flow": flow, "quota": quota,
        "rain": rain, "open-meteo": open_meteo, "device": device, "used": used, "soil-is": soil_is,
    }  # fmt: skip
    interview = Interview(options, at_terminal=sys.stdin.isatty() and not as_json)
    write_file(path, starter_site(ask_about_farm(interview)))
    if as_json:
        print_json({"site": str(path)})
        return
    if not interview.at_terminal:
        stdout.print("What no option gave was taken by default. Correct it in the file.")
    mirab, site = _as_invoked(), shlex.quote(str(path))
    stdout.print(
        f"Wrote {path}. It advises only, and opens nothing by itself. Next:\n\n"
        f"  {mirab} plan {site}    when to water, and how much\n"
        f"  {mirab} run {site}     the controller and its page\n"
        f"  {mirab} check {site}   after you change the file",
        soft_wrap=True,
    )


def _as_invoked() -> str:
    """Return how to call this program: as `mirab` if the shell finds it by that name."""
    program = sys.argv[0]
    return "mirab" if shutil.which("mirab") == program else shlex.quote(program)


def _prepare_folder(path: Path) -> None:
    with writing_to(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            raise BadInputError(f"{path} is there already. Edit it, or choose another folder.")
