"""Align rows of text in columns, for a terminal."""

from collections.abc import Sequence


def align_columns(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Return the rows as lines of padded cells. `align` has a `<` or a `>` for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{side}{width}" for side, width in zip(align, widths, strict=True)]
    return ["  ".join(["", *map(format, row, formats)]).rstrip() for row in rows]
