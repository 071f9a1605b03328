"""Read a table of waterings, with the columns `date` and `depth_mm`."""

from collections import defaultdict
from datetime import date
from pathlib import Path

from mirab.config.table.columns import DateColumn, NumberColumn
from mirab.config.table.reader import read_table

_DATE = DateColumn("date")
_DEPTH = NumberColumn(
    "depth", "mm", least=0, most=2000, aliases=("irrigation", "灌水量", "灌水定额")
)


def read_irrigation_log(path: Path) -> dict[date, float]:
    """Return the gross depth for each date. Rows with the same date are added."""
    depths_mm: dict[date, float] = defaultdict(float)
    for row in read_table(path, [_DATE, _DEPTH]):
        depths_mm[row[_DATE]] += row[_DEPTH]
    return dict(depths_mm)
