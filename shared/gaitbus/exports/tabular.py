"""CSV and Parquet."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gaitbus import __version__
from gaitbus.exports.cells import as_text

if TYPE_CHECKING:
    import pyarrow as pa

_PLAIN_DTYPES = ("int64", "float64", "bool", "str")
_ROW_GROUP_CELLS = 1_000_000
_ROW_GROUP_TABLES = 500


def to_csv(tables: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    for place, table in enumerate(tables):
        guarded = table.assign(**{name: _guarded(table[name]) for name in _text_columns(table)})
        yield _as_csv(guarded, header=place == 0).encode(errors="backslashreplace")


def _as_csv(table: pd.DataFrame, *, header: bool) -> str:
    """What pandas would write. It spells every cell anew, though a day's seconds hold few distinct values."""
    if table.empty or len(table.columns) < 2 or not all(str(dtype) in _PLAIN_DTYPES for dtype in table.dtypes):
        return table.to_csv(index=False, header=header, lineterminator="\n")
    rows = map(",".join, zip(*(_spelled(column) for _, column in table.items()), strict=True))
    return _as_csv(table.head(0), header=header) + "\n".join(rows) + "\n"


def _spelled(column: pd.Series[Any]) -> list[str]:
    if column.dtype == np.int64:
        return list(map(str, column.tolist()))
    if column.dtype == np.float64:
        places, bits = pd.factorize(column.to_numpy().view(np.int64))  # as numbers, 0.0 and -0.0 would be one
        cells = ["" if math.isnan(number) else repr(number) for number in bits.view(np.float64).tolist()]
    else:
        places, distinct = pd.factorize(column, use_na_sentinel=False)
        cells = ["" if pd.isna(cell) else _quoted(str(cell)) for cell in distinct]
    return list(np.array(cells, object)[places].tolist())


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if any(mark in cell for mark in ',"\n') else cell


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [str(name) for name, dtype in table.dtypes.items() if dtype.kind == "O"]


def _guarded(column: pd.Series[str]) -> pd.Series[str]:
    changed = {cell: as_text(cell) for cell in column.dropna().unique() if as_text(cell) != cell}
    return column.astype(object).replace(changed) if changed else column


def to_parquet(tables: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    import pyarrow.parquet as pq

    sink = _Sink()
    groups = _row_groups(tables)
    first = next(groups)
    with pq.ParquetWriter(sink, first.schema, compression="zstd") as writer:
        for group in chain([first], groups):
            writer.write_table(group)
            yield sink.take()
    yield sink.take()


def _row_groups(tables: Iterable[pd.DataFrame]) -> Iterator[pa.Table]:
    """Small tables are joined: each row group adds to the footer, which stays in memory until the end."""
    import pyarrow as pa

    schema, held, cells = None, [], 0
    for table in tables:
        schema = schema or _schema(table)
        held.append(pa.Table.from_pandas(table, schema, preserve_index=False).replace_schema_metadata(schema.metadata))
        cells += table.size
        if cells >= _ROW_GROUP_CELLS or len(held) >= _ROW_GROUP_TABLES:
            yield pa.concat_tables(held)
            held, cells = [], 0
    if held:
        yield pa.concat_tables(held)


def _schema(table: pd.DataFrame) -> pa.Schema:
    """Text is named as such, since a first table's empty column would not show it."""
    import pyarrow as pa

    text = _text_columns(table)
    inferred = pa.Schema.from_pandas(table.head(0), preserve_index=False)
    fields = [pa.field(field.name, pa.string()) if field.name in text else field for field in inferred]
    return pa.schema(fields, metadata={"gaitbus_version": __version__})


class _Sink(io.RawIOBase):
    """A file whose bytes are taken away as they are written."""

    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._chunks.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        chunks, self._chunks = self._chunks, []
        return b"".join(chunks)
