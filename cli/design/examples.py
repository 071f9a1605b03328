"""`mirab design examples`: copy the example cases that come with Mirab."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from mirab.cli.options import JsonFlag
from mirab.cli.terminal import print_json, stdout, write_file, writing_to
from mirab.config.errors import BadInputError

_SUGGESTIONS = (
    "subunit goji-subunit.toml",
    "subunit maize-subunit.toml --sweep lateral",
    "network goji-network.toml --report goji.html",
    "network tomato-network.toml --site site.toml",
    "zones hillside.inp --max-rise-m 35 --min-head-m 28 --out zoned.inp",
    "pipes valley.inp --prices upvc-pipes.csv --min-head-m 20",
)


def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")],
    as_json: JsonFlag = False,
) -> None:
    """Copy example cases into a folder, to run and to change."""
    shipped = files("mirab.config").joinpath("examples", "design").iterdir()
    copies = {folder / file.name: file.read_bytes() for file in shipped if file.is_file()}
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        changed = [
            path for path, new in copies.items() if path.exists() and path.read_bytes() != new
        ]
    if changed:
        raise BadInputError(f"{changed[0]} is there already. Choose another folder.")
    for path, content in copies.items():
        write_file(path, content)
    if as_json:
        print_json({"files": sorted(map(str, copies))})
    else:
        commands = [f"cd {shlex.quote(str(folder))}"]
        commands += [f"mirab design {arguments}" for arguments in _SUGGESTIONS]
        stdout.print("\n  ".join(["Copied. Try:\n", *commands]), soft_wrap=True)
