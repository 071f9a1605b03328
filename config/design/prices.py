"""Price lists of pipe."""

from pathlib import Path
from typing import NamedTuple

from mirab.config.errors import BadInputError
from mirab.config.table import NumberColumn, read_table
from mirab.optimizers.pipes.costs import PipeSize

MOST_SIZES = 40

_INNER = NumberColumn(
    "inner", "mm", aliases=("inner_diameter", "bore", "内径"), least=2, most=10_000
)
_OUTER = NumberColumn(
    "outer", "mm", aliases=("outer_diameter", "外径"), required=False, most=10_000
)
_PRICE = NumberColumn("price", "per m", aliases=("cost", "单价"), least=0, most=1e9)


class PriceFormula(NamedTuple):
    """The price of a metre as a + b·D^α, with the bore D in metres."""

    a: float
    b: float
    alpha: float

    def price_per_m(self, inner_mm: float) -> float:
        return float(self.a + self.b * (inner_mm / 1000) ** self.alpha)


def read_prices(path: Path, formula: PriceFormula | None = None) -> tuple[PipeSize, ...]:
    """From the narrowest bore to the widest. With a formula, the list needs no prices."""
    table = read_table(path, [_INNER, _OUTER] if formula else [_INNER, _OUTER, _PRICE])
    if not table.rows:
        raise BadInputError(
            f"{path}, line {len(table.titles) + 1}: the price list is empty below its headings. "
            "Add a line for each size of pipe."
        )
    if len(table) > MOST_SIZES:
        raise table.rows[MOST_SIZES].error(
            f"{MOST_SIZES} sizes is the limit. Keep the likely ones."
        )
    sizes: dict[float, PipeSize] = {}
    for row in table:
        inner_mm, outer_mm = row[_INNER], row.get(_OUTER)
        if outer_mm is not None and outer_mm < inner_mm:
            raise row.error(f"the outer size {outer_mm:g} is less than the bore. Swap the two.")
        size = PipeSize(
            inner_mm, formula.price_per_m(inner_mm) if formula else row[_PRICE], outer_mm
        )
        if sizes.setdefault(inner_mm, size) != size:
            raise row.error(f"the bore {inner_mm:g} mm is listed twice. Keep one line.")
    return tuple(sorted(sizes.values()))
