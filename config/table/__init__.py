"""The one reader of the tables that users bring, as CSV or xlsx.

DAY, DEPTH = Day("date"), Number("depth", "mm", least=0)
watered_mm = {row[DAY]: row[DEPTH] for row in read_table(path, [DAY, DEPTH])}
"""

from mirab.config.table.columns import Column, Day, Heading, Moment, Number, Text
from mirab.config.table.reader import Row, Table, read_table

__all__ = ["Column", "Day", "Heading", "Moment", "Number", "Row", "Table", "Text", "read_table"]
