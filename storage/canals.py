"""The ledger's table of the water that each outlet ordered and received in each rotation."""

from collections.abc import Iterable

from sqlite_utils import Database


def store_outlet_water(db: Database, rows: Iterable[tuple[str, str, str, float, float]]) -> None:
    """Write or replace rows of: canal, rotation's start, outlet, m³ ordered and m³ delivered.

    `db` is an open `Ledger.transaction`.
    """
    db.conn.executemany(
        "insert into outlet_water values (?, ?, ?, ?, ?) on conflict do update"
        " set ordered_m3 = excluded.ordered_m3, delivered_m3 = excluded.delivered_m3",
        rows,
    )
