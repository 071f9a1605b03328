"""`mirab init`: a few plain questions, and a site file that works."""

import shlex
import shutil
import sys
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from mirab.cli.questions import (
    Interview,
    amount,
    degrees,
    machine_zone,
    one_of,
    or_nothing,
    read_date,
    read_name,
    read_zone,
    water_mm,
    zone_city,
)
from mirab.cli.terminal import print_json, stdout, warn, write_file, writing_to
from mirab.config.errors import BadInputError
from mirab.config.presets import presets
from mirab.config.starter import Answers, device_choices, starter_site

# The share of the root zone's available water that is gone, by how the soil feels.
_USED_SHARES = {"wet": 0.0, "moist": 0.3, "dry": 0.6}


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
    """Write a site file for your own field. With no terminal, the defaults are taken."""
    path = folder / "site.toml"
    _make_room(path)
    options = {
        "name": name, "timezone": timezone, "latitude": latitude, "longitude": longitude,
        "crop": crop, "planted": planted, "soil": soil, "area": area, "flow": flow, "quota": quota,
        "rain": rain, "open-meteo": open_meteo, "device": device, "used": used, "soil-is": soil_is,
    }  # fmt: skip
    interview = Interview(options, at_terminal=sys.stdin.isatty() and not as_json)
    write_file(path, starter_site(_with_season_so_far(interview, _answers(interview))))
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
    """The command's bare name works only if the shell finds this very program by it."""
    program = sys.argv[0]
    return "mirab" if shutil.which("mirab") == program else shlex.quote(program)


def _make_room(path: Path) -> None:
    with writing_to(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            raise BadInputError(f"{path} is there already. Edit it, or choose another folder.")


def _answers(interview: Interview) -> Answers:
    ask, crops, soils, devices = interview.ask, presets("crop"), presets("soil"), device_choices()
    name = ask("name", "A name for the farm", read_name, "farm")
    zone = ask("timezone", "Its time zone", read_zone, machine_zone())
    north, east = zone_city(zone)
    northing, easting = degrees(90, "north", "south"), degrees(180, "east", "west")
    latitude = ask("latitude", "Latitude (south is negative)", or_nothing(northing), north)
    longitude = ask("longitude", "Longitude (west is negative)", or_nothing(easting), east)
    depth = or_nothing(amount(0, 5000, "mm"))
    return Answers(
        name, zone, latitude, longitude,
        crop=ask("crop", f"Crop ({', '.join(crops)})", one_of(crops), "maize"),
        planted=ask("planted", "Planting date", read_date, _today(zone)),
        soil=ask("soil", f"Soil ({', '.join(soils)})", one_of(soils), "loam"),
        area_ha=(ha := ask("area", "Area (ha, mu, acres, m2)", amount(1e-4, 1e5, "ha"), "1 ha")),
        flow_m3_h=ask("flow", "Flow (m3/h, L/s, gpm)", amount(1e-3, 1e5, "m3/h"), "50 m3/h"),
        quota_mm=ask(
            "quota", "Water allowed this season (mm, m3; Enter for no limit)",
            or_nothing(water_mm(ha)), None,
        ),
        rain_mm=ask("rain", "Rain in a usual month, in mm (Enter for none)", depth, None),
        open_meteo=_wants_open_meteo(interview, latitude, longitude),
        device=ask("device", f"Valve ({', '.join(devices)})", one_of(devices), "none"),
    )  # fmt: skip


def _wants_open_meteo(
    interview: Interview, latitude: float | None, longitude: float | None
) -> bool:
    def read(typed: str) -> bool:
        wanted = one_of(["yes", "y", "no", "n"])(typed).startswith("y")
        if wanted and None in (latitude, longitude):
            raise ValueError(
                "Open-Meteo needs the latitude and the longitude. Give them, or say no"
            )
        return wanted

    question = "Fetch the weather from Open-Meteo.com? It is free for non-commercial use only"
    return interview.ask("open-meteo", question, read, "no")


def _with_season_so_far(interview: Interview, answers: Answers) -> Answers:
    """A crop that is already growing has a past, which only the farmer knows."""
    import tomllib

    from mirab.cli.season_so_far import available_mm, ended
    from mirab.config.site import Site

    site = Site.model_validate(tomllib.loads(starter_site(answers)))
    field, today = site.fields[0], _today(answers.timezone)
    if field.last_day < today:
        warn(ended(field))
    if not field.planted < today <= field.last_day:
        return answers
    used_mm = interview.ask(
        "used", "Water given since planting (mm, m3)", water_mm(field.area_ha), 0
    )
    question = "Is the soil at the roots wet, moist or dry today?"
    share = _USED_SHARES[interview.ask("soil-is", question, one_of(_USED_SHARES), "moist")]
    depletion_mm = round(share * available_mm(site, field, today))
    return replace(answers, used_mm=used_mm, depletion_mm=depletion_mm, as_of=today)


def _today(zone: str) -> date:
    return datetime.now(ZoneInfo(zone)).date()
