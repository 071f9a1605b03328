"""Plain questions, each answered by an option, at the terminal, or by its default."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from importlib.resources import files
from typing import TypeVar
from zoneinfo import available_timezones

import typer

from mirab.cli.terminal import stderr
from mirab.config.errors import BadInputError
from mirab.domain.units import convert, measure_of, squash

Answer = TypeVar("Answer")

Reader = Callable[[str], Answer]
"""Makes an answer of what was typed, or raises a `ValueError` that gives the cure."""


@dataclass(frozen=True)
class Interview:
    options: dict[str, str | None]
    """What the command line has answered already."""
    at_terminal: bool

    def ask(self, option: str, question: str, read: Reader[Answer], default: object) -> Answer:
        typed, usual = self.options.get(option), "" if default is None else str(default)
        if typed is not None or not self.at_terminal:
            try:
                return read(usual if typed is None else typed.strip())
            except ValueError as cure:
                raise BadInputError(f'--{option} is "{typed}". {_sentence(cure)}') from None
        while True:
            try:
                return read(
                    typer.prompt(question, usual, show_default=bool(usual), err=True).strip()
                )
            except ValueError as cure:
                stderr.print(_sentence(cure), style="yellow")


def _sentence(cure: ValueError) -> str:
    return f"{cure}" if str(cure).endswith("?") else f"{cure}."


def one_of(choices: Iterable[str]) -> Reader[str]:
    by_key = {squash(choice): choice for choice in choices}

    def read(typed: str) -> str:
        if squash(typed) not in by_key:
            raise ValueError(f"Choose from: {', '.join(by_key.values())}")
        return by_key[squash(typed)]

    return read


def amount(least: float, most: float, unit: str | None = None) -> Reader[float]:
    """A number, which may be followed by another unit of the same measure."""

    def read(typed: str) -> float:
        found = re.fullmatch(r"([-+]?(?:\d+,(?!\d{3}\b)|0,|\d*\.)?\d+)\s*([^\d.,].*)?", typed)
        if found and (unit or not found[2]):
            value = float(found[1].replace(",", "."))
            value = convert(value, found[2], unit) if unit and found[2] else value
            if least <= value <= most:
                return value
        raise ValueError(f"Write a number from {least:g} to {most:g} {unit or ''}".strip())

    return read


def degrees(most: float, positive: str, negative: str) -> Reader[float]:
    """A signed number, or one with its side of the globe, such as `33 S` or `33.5° south`."""
    signs = {positive: 1, positive[0]: 1, negative: -1, negative[0]: -1}

    def read(typed: str) -> float:
        found = re.fullmatch(r"([\d.,]+)[\s°º]*([a-z]+)", typed.lower())
        if not found:
            return amount(-most, most)(typed.rstrip("°º "))
        if found[2] not in signs:
            raise ValueError(f"Write {positive} or {negative} after the number")
        return signs[found[2]] * amount(0, most)(found[1])

    return read


def water_mm(area_ha: float) -> Reader[float]:
    """A depth, or a volume that is spread over the area."""
    most_mm, m3_per_mm = 5000, 10 * area_ha

    def read(typed: str) -> float:
        if measure_of(typed.lstrip("0123456789+-., ")) == "volume":
            return amount(0, most_mm * m3_per_mm, "m3")(typed) / m3_per_mm
        return amount(0, most_mm, "mm")(typed)

    return read


def or_nothing(read: Reader[Answer]) -> Reader[Answer | None]:
    return lambda typed: read(typed) if typed else None


def read_name(typed: str) -> str:
    if not (0 < len(typed) <= 64 and typed.isprintable()):
        raise ValueError("Write a name of 1 to 64 characters")
    return typed


def read_date(typed: str) -> date:
    from mirab.config.table.dates import Dates

    day, _ = Dates([typed], None).read(typed)
    if not 1900 <= day.year < 2200:
        raise ValueError("Check the year")
    return day


def read_zone(typed: str) -> str:
    """A zone's whole name, or its city alone."""
    zones = sorted(available_timezones(), key=len, reverse=True)
    by_key = {squash(name): zone for zone in zones for name in (zone.rpartition("/")[2], zone)}
    if squash(typed) not in by_key:
        raise ValueError("Write a time zone such as Asia/Shanghai, Europe/Madrid or America/Denver")
    return typed if typed in zones else by_key[squash(typed)]


def machine_zone() -> str:
    from tzlocal import get_localzone_name

    try:
        return read_zone(get_localzone_name() or "UTC")
    except (LookupError, ValueError):
        return "UTC"


def zone_city(zone: str) -> tuple[float | None, float | None]:
    """The latitude and longitude of the city that a time zone is named for."""
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    place = r"([-+])(\d\d)(\d\d)\d*([-+])(\d{3})(\d\d)\d*"
    if not (found := re.search(rf"\t{place}\t{re.escape(zone)}\s", table)):
        return None, None
    latitude, longitude = (
        round(float(f"{sign}1") * (int(degrees) + int(minutes) / 60), 1)
        for sign, degrees, minutes in (found.groups()[:3], found.groups()[3:])
    )
    return latitude, longitude
