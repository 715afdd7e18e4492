"""Many rows in one statement, as an array for each column: far cheaper than a statement for each row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import msgspec
from sqlalchemy import Connection, CursorResult


def execute_on_rows(
    connection: Connection, sql: str, columns: str, rows: Sequence[Sequence[Any]], **parameters: Any
) -> CursorResult[*tuple[Any, ...]]:
    """Run `sql`, whose `{given}` is a table of `rows`. `columns` reads like "start_s bigint, signal bytea"."""
    types = dict(column.split() for column in columns.split(","))
    arrays = ", ".join(f"%({name}){'s' if kind.endswith('int') else 'b'}::{kind}[]" for name, kind in types.items())
    values = {name: _array([row[place] for row in rows], types[name]) for place, name in enumerate(types)}
    given = f"unnest({arrays}) AS given ({', '.join(types)})"
    return connection.exec_driver_sql(sql.format(given=given), values | parameters)


def _array(values: list[Any], kind: str) -> list[Any] | str:
    """Integers go as an array's text, which msgspec writes many times faster than the driver packs a list."""
    return "{" + msgspec.json.encode(values).decode()[1:-1] + "}" if kind.endswith("int") else values
