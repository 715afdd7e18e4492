"""The chunks that release 0.1 left in Redis: rows of a tag and three float32 values.

The tag gives the row's kind, above its time modulo a window's length.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import SENSOR_COLUMNS, Stream

_ROW_BYTES = 16
_TIME_BITS = 25
# The quaternion's four values take two rows.
_KINDS = {
    "acceleration": (0,),
    "linear": (1,),
    "gravity": (2,),
    "gyroscope": (3,),
    "quaternion": (4, 5),
    "light": (6,),
    "proximity": (7,),
}


def unpack(chunks: Sequence[bytes]) -> Iterator[tuple[str, Stream, NDArray[np.intp]]]:
    """Each sensor's samples, and how many of them each chunk held."""
    rows = np.frombuffer(b"".join(chunks), "<u4").reshape(-1, 4)
    chunk_of_row = np.arange(len(chunks)).repeat([len(chunk) // _ROW_BYTES for chunk in chunks])
    kinds, t_us = np.divmod(rows[:, 0].astype(np.int64), 2**_TIME_BITS)
    values = rows.view("<f4")[:, 1:]
    for sensor, sensor_kinds in _KINDS.items():
        if (is_first := kinds == sensor_kinds[0]).any():
            axes = np.concatenate([values[kinds == kind].T for kind in sensor_kinds])
            stream = Stream(t_us[is_first], np.ascontiguousarray(axes[: len(SENSOR_COLUMNS[sensor])]))
            yield sensor, stream, np.bincount(chunk_of_row[is_first], minlength=len(chunks))
