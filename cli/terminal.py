"""How the terminal commands print, show progress and write files."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from rich.console import Console

from mirab.config.errors import BadInputError
from mirab.optimizers.compiled import on_first_compile

# A pattern that identifies each kind of file that the commands write.
_FILE_SIGNATURES = {
    "a web page": rb"\A\W*<(!doctype )?html",
    "a calendar": rb"\A\W*BEGIN:VCALENDAR",
    "a timetable": rb"\A\W*(time,gate,kind|outlet,open,close),",
    "an EPANET network": rb"(?m)^[ \t]*\[(title|junctions|pipes)\]",
}
_SIGNATURE_BYTES = 1_000_000


# Markup is off so that a name such as "[north]" from a user's file stays text.
stdout = Console(markup=False, highlight=False, emoji=False)
stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def warn(message: object) -> None:
    stderr.print(f"Warning: {message}", style="yellow", soft_wrap=True)


def warn_of_unknown_past(field_id: str) -> None:
    """Say which site-file keys give the facts that an advice lists as `missing`."""
    warn(
        f'For field "{field_id}", give the water used as used_mm and the soil\'s dryness as'
        " depletion_mm, in the site file; or give them on the page. A probe's reading also tells"
        " the dryness."
    )


def working(task: str) -> AbstractContextManager[object]:
    """Show a spinner during long work, if the output is a terminal."""
    return stderr.status(task)


def compile_notice() -> AbstractContextManager[None]:
    """Print a notice if kernels have to be compiled during the block."""
    notice = "Compiling the mathematics. This happens once, and takes minutes on a small computer."
    return on_first_compile(lambda: stderr.print(notice, soft_wrap=True))


@contextmanager
def computing(task: str) -> Iterator[None]:
    """Show a spinner, and a notice if kernels have to be compiled first."""
    with working(task), compile_notice():
        yield


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """Turn a failure to write a file or folder into a `BadInputError`."""
    try:
        yield
    except OSError as error:
        raise BadInputError(
            f"{place} cannot be written: {error.strerror}. Choose another place."
        ) from None


def write_file(path: Path, content: str | bytes) -> None:
    """Write a file.

    Replace only a file of the same kind, so that a typo cannot destroy an input.
    """
    content = content.encode() if isinstance(content, str) else content
    with writing_to(path):
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                old_kind = _kind_of(file.read(_SIGNATURE_BYTES))
            if old_kind != (kind := _kind_of(content)):
                raise BadInputError(
                    f"{path} is there already, and is not {kind}. Choose another name."
                )
        path.write_bytes(content)


def _kind_of(content: bytes) -> str:
    kinds = (
        kind
        for kind, signature in _FILE_SIGNATURES.items()
        if re.search(signature, content, re.IGNORECASE)
    )
    return next(kinds, "of the same kind")
