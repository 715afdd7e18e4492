"""Tables whose columns already have types: Parquet files and DataFrames."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from gaitbus.errors import GaitbusError
from gaitbus.readers.sources import File
from gaitbus.readers.tables.base import BLOCK_ROWS, Cells

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile


class ParquetTable:
    kind = "Parquet"

    def __init__(self, file: File) -> None:
        self._file = file
        self.preamble: list[str] = []
        with self._opened() as parquet:
            self._stored_names: list[str] = parquet.schema_arrow.names
        self.names = [name.replace("__index_level_0__", "index") for name in self._stored_names]

    def blocks(self, columns: Sequence[int]) -> Iterator[list[Cells]]:
        names = [self._stored_names[column] for column in columns]
        with self._opened() as parquet:
            rows = 0
            for batch in parquet.iter_batches(BLOCK_ROWS, columns=sorted(set(names)), use_threads=False):
                batch.validate(full=True)
                rows += len(batch)
                self._file.on_read(self._file.size * rows // max(parquet.metadata.num_rows, 1))
                yield [batch[name] for name in names]

    @contextmanager
    def _opened(self) -> Iterator[ParquetFile]:
        from pyarrow.parquet import ParquetFile  # here, so that other files do not wait for it

        with self._file.open_seekable() as stored:
            try:
                yield ParquetFile(stored, buffer_size=1 << 20, pre_buffer=False)
            except (pa.ArrowException, OSError, UnicodeDecodeError, KeyError) as error:
                raise GaitbusError("the Parquet file is damaged or cut off") from error


class FrameTable:
    kind = "DataFrame"

    def __init__(self, frame: pd.DataFrame) -> None:
        self.preamble: list[str] = []
        self.names = ["" if isinstance(name, int) else str(name) for name in frame.columns]
        self._columns: list[pd.Series | pd.Index] = [column for _, column in frame.items()]
        for level, name in enumerate(frame.index.names):
            index = frame.index.get_level_values(level)
            if name not in frame.columns and (name is not None or index.dtype.kind in "mM"):
                self.names.append(str(name or "datetime"))
                self._columns.append(index)

    def is_increasing(self, column: int) -> bool:
        cells = _cells(self._columns[column])
        return isinstance(cells, np.ndarray) and bool((cells[1:] > cells[:-1]).all())

    def blocks(self, columns: Sequence[int]) -> Iterator[list[Cells]]:
        whole = [_cells(self._columns[column]) for column in columns]
        for first in range(0, len(whole[0]), BLOCK_ROWS):
            yield [cells[first : first + BLOCK_ROWS] for cells in whole]


def _cells(column: pd.Series | pd.Index) -> Cells:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        return column.to_numpy()
    try:
        cells = pa.array(column)
    except (pa.ArrowException, OverflowError):
        cells = pa.array(list(map(str, column)), pa.string())
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
