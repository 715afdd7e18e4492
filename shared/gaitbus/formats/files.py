"""Open a recording, whatever wrote it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from os import PathLike

import numpy as np
import pandas as pd

from gaitbus.samples import SENSOR_COLUMNS, Samples, Stream, to_us


@dataclass
class Recording:
    chunks: Callable[[], Iterator[Samples]]  # each chunk is later than all before it
    notes: list[str] = field(default_factory=list)


def open_recording(source: str | PathLike[str] | pd.DataFrame) -> Recording:
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    t_us = to_us(table["t"].to_numpy())
    samples = {
        sensor: Stream(t_us, np.ascontiguousarray(table[list(columns)].to_numpy(np.float32).T))
        for sensor, columns in SENSOR_COLUMNS.items()
        if columns[0] in table
    }
    return Recording(lambda: iter([samples]))
