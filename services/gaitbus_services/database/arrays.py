"""Many rows in one statement, as an array for each column: far cheaper than a statement for each row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, CursorResult


def execute_on_rows(
    connection: Connection, sql: str, columns: str, rows: Sequence[Sequence[Any]], **parameters: Any
) -> CursorResult[*tuple[Any, ...]]:
    """Run `sql`, whose `{given}` is a table of `rows`. `columns` reads like "start_s bigint, signal bytea"."""
    types = dict(column.split() for column in columns.split(","))
    arrays = ", ".join(f"%({name})b::{kind}[]" for name, kind in types.items())
    values = {name: [row[place] for row in rows] for place, name in enumerate(types)}
    given = f"unnest({arrays}) AS given ({', '.join(types)})"
    return connection.exec_driver_sql(sql.format(given=given), values | parameters)
