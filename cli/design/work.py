"""What the design commands share: their work, and where its results go."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mirab.cli.terminal import computing, print_json, stdout, write_file
from mirab.config.errors import BadInputError

if TYPE_CHECKING:
    from mirab.reports.design.sheet import DesignReport, Figure


@contextmanager
def designing(path: Path) -> Iterator[None]:
    """A case that has no design is bad input."""
    from mirab.optimizers.pipes import NoDesignError

    try:
        with computing("Designing"):
            yield
    except NoDesignError as error:
        raise BadInputError(f"{path}: no design is feasible: {error}.") from None


def check_outputs(inputs: Sequence[Path | None], *outputs: Path | None) -> None:
    """Before the long work, so that neither it nor an input is lost."""
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise BadInputError(f"{path} is named twice, and would be lost. Choose another name.")
        if not path.parent.is_dir():
            raise BadInputError(f"{path} cannot be written: make the folder {path.parent} first.")
        taken.add(path.resolve())


def publish(
    sheet: "DesignReport",
    figures: Callable[[], Sequence["Figure"]],
    report: Path | None,
    as_json: Mapping[str, object] | None,
) -> None:
    if report:
        write_file(report, sheet.page(figures()))
    if as_json:
        print_json(as_json)
    else:
        stdout.print(sheet.text(), soft_wrap=True)
