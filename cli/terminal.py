"""What the commands share: their common arguments, and how they print."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Annotated, Protocol, TypeVar

import typer
from rich.console import Console

from mirab.config.errors import BadInputError
from mirab.optimizers.compiled import on_first_compile

# How each kind of file that the commands write is known.
_KINDS = {
    "a web page": rb"\A\W*<(!doctype )?html",
    "a calendar": rb"\A\W*BEGIN:VCALENDAR",
    "a timetable": rb"\A\W*(time,gate,kind|outlet,open,close),",
    "an EPANET network": rb"(?m)^[ \t]*\[(title|junctions|pipes)\]",
}
_TELLING_BYTES = 1_000_000


def _site_file(given: Path) -> Path:
    return given / "site.toml" if given.is_dir() else given


SiteArgument = Annotated[
    Path,
    typer.Argument(
        metavar="SITE", callback=_site_file, help="The site file, or the folder of a site.toml."
    ),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object instead.")]
SeedOption = Annotated[int, typer.Option(min=0, help="Equal seeds give equal results.")]
FieldOption = Annotated[str | None, typer.Option(help="Which field, if there are several.")]
ReportOption = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a page with charts.")
]

# Markup is off so that a name such as "[north]" from a user's file stays text.
stdout = Console(markup=False, highlight=False, emoji=False)
stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)


class _Named(Protocol):
    @property
    def id(self) -> str: ...


Named = TypeVar("Named", bound=_Named)


def choose(things: Sequence[Named], wanted: str | None, kind: str, site_file: Path) -> Named:
    """The field or canal that `--field` or `--canal` names, or the only one."""
    if not things:
        raise BadInputError(f"{site_file} has no [[{kind}]]. Add one.")
    found = [thing for thing in things if wanted in (None, thing.id)]
    if len(found) == 1:
        return found[0]
    problem = f"has several {kind}s" if wanted is None else f'has no {kind} "{wanted}"'
    names = ", ".join(thing.id for thing in things)
    raise BadInputError(f"{site_file} {problem}. Give --{kind} with one of: {names}.")


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def warn(message: object) -> None:
    stderr.print(f"Warning: {message}", style="yellow", soft_wrap=True)


def warn_of_unknown_past(field_id: str) -> None:
    """The page has forms for what an advice's `missing` asks; a terminal must name the keys."""
    warn(
        f'For field "{field_id}", give the water used as used_mm and the soil\'s dryness as'
        " depletion_mm, in the site file; or give them on the page. A probe's reading also tells"
        " the dryness."
    )


@contextmanager
def working(task: str) -> Iterator[None]:
    """Show that long work is going on, on a terminal only."""
    with stderr.status(task):
        yield


def compile_notice() -> AbstractContextManager[None]:
    notice = "Compiling the mathematics. This happens once, and takes minutes on a small computer."
    return on_first_compile(lambda: stderr.print(notice, soft_wrap=True))


@contextmanager
def computing(task: str) -> Iterator[None]:
    """Like `working`, for work that may first have to compile kernels."""
    with working(task), compile_notice():
        yield


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """A file or folder that cannot be written is bad input."""
    try:
        yield
    except OSError as error:
        raise BadInputError(
            f"{place} cannot be written: {error.strerror}. Choose another place."
        ) from None


def write_file(path: Path, content: str | bytes) -> None:
    """Only a file of the same kind is replaced, so that a slip cannot cost an input."""
    content = content.encode() if isinstance(content, str) else content
    with writing_to(path):
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                old_kind = _kind_of(file.read(_TELLING_BYTES))
            if old_kind != (kind := _kind_of(content)):
                raise BadInputError(
                    f"{path} is there already, and is not {kind}. Choose another name."
                )
        path.write_bytes(content)


def _kind_of(content: bytes) -> str:
    kinds = (kind for kind, mark in _KINDS.items() if re.search(mark, content, re.IGNORECASE))
    return next(kinds, "of the same kind")
