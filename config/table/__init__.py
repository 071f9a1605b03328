"""The one reader of the tables that users bring, as CSV or xlsx.

DAY, DEPTH = Day("date"), Number("depth", "mm", least=0)
watered_mm = {row[DAY]: row[DEPTH] for row in read_table(path, [DAY, DEPTH])}
"""

from mirab.config.table.columns import (
    Column,
    DateColumn,
    Heading,
    NumberColumn,
    TextColumn,
    TimeColumn,
)
from mirab.config.table.reader import Row, Table, read_table

__all__ = [
    "Column",
    "DateColumn",
    "Heading",
    "NumberColumn",
    "Row",
    "Table",
    "TextColumn",
    "TimeColumn",
    "read_table",
]
