"""What the design commands share: checks, error handling and output."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mirab.cli.terminal import computing, print_json, stdout, write_file
from mirab.config.errors import BadInputError

if TYPE_CHECKING:
    from mirab.reports.design.report import DesignReport, Figure


@contextmanager
def designing(path: Path) -> Iterator[None]:
    """Show progress during a design, and report a case that has no design as bad input."""
    from mirab.optimizers.pipes import NoDesignError

    try:
        with computing("Designing"):
            yield
    except NoDesignError as error:
        raise BadInputError(f"{path}: no design is feasible: {error}.") from None


def check_outputs(inputs: Sequence[Path | None], *outputs: Path | None) -> None:
    """Check the output paths before the long work, so that no result or input is lost."""
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise BadInputError(f"{path} is named twice, and would be lost. Choose another name.")
        if not path.parent.is_dir():
            raise BadInputError(f"{path} cannot be written: make the folder {path.parent} first.")
        taken.add(path.resolve())


def show_result(
    report: "DesignReport",
    figures: Callable[[], Sequence["Figure"]],
    page_file: Path | None,
    as_json: Mapping[str, object] | None,
) -> None:
    """Write the HTML page if one is asked for, and print the JSON or the text."""
    if page_file:
        write_file(page_file, report.page(figures()))
    if as_json:
        print_json(as_json)
    else:
        stdout.print(report.text(), soft_wrap=True)
