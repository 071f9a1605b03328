import pytest

from mirab.config.table.reader import read_table


@pytest.fixture
def read(tmp_path):
    """Save text as a table, and give its rows as tuples."""

    def read(text, *columns, headings=None):
        path = tmp_path / "table.csv"
        path.write_text(text, "utf-8")
        return [tuple(map(row.get, columns)) for row in read_table(path, columns, headings)]

    return read
