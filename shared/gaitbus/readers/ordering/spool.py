"""Put samples in time order in bounded memory, by way of a temporary file."""

from __future__ import annotations

import tempfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np

from gaitbus.core.samples import SENSOR_COLUMNS, US_PER_S, Samples, Stream, concatenate
from gaitbus.errors import GaitbusError
from gaitbus.readers.tables.base import BLOCK_ROWS
from gaitbus.signal.survey import MAX_GAP_US

MAX_RATE_HZ = 3_000
_BUCKET_S = 600
_BUCKET_US = _BUCKET_S * US_PER_S
_BUCKETS_AN_HOUR = 3600 // _BUCKET_S
_IN_MEMORY_BYTES = 32_000_000


@dataclass
class Arrival:
    """How one sensor's samples came, before they were put in order."""

    rows: int = 0
    steps_back: int = 0
    covered_us: int = 0  # by rows that follow each other at about the usual step
    is_newest_first: bool = False


class Spool:
    """Samples are filed by the ten minutes that they fall in, so time without any costs nothing."""

    def __init__(self) -> None:
        self.arrivals: defaultdict[str, Arrival] = defaultdict(Arrival)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._pieces: defaultdict[int, dict[str, array[int]]] = defaultdict(dict)  # offset, rows, offset, rows, ...
        self._rows: Counter[tuple[int, str]] = Counter()

    def add(self, samples: Samples) -> None:
        for sensor, stream in samples.items():
            if len(stream):
                self._write(sensor, self._ordered(stream, self.arrivals[sensor]))

    def chunks(self, *, by_hour: bool = False) -> Iterator[tuple[Samples, int]]:
        """Each chunk, and a time that all of it lies before and all later ones do not. Ties keep the file's order."""
        held: list[Samples] = []
        rows = 0
        buckets = sorted(self._pieces)
        for bucket, following in zip_longest(buckets, buckets[1:]):
            held.append({sensor: self._read(sensor, pieces) for sensor, pieces in self._pieces[bucket].items()})
            rows += max(map(len, held[-1].values()))
            is_last = following is None or (by_hour and following // _BUCKETS_AN_HOUR != bucket // _BUCKETS_AN_HOUR)
            if rows >= BLOCK_ROWS or is_last:
                yield concatenate(held), (bucket + 1) * _BUCKET_US
                held, rows = [], 0

    def close(self) -> None:
        self._file.close()

    def _ordered(self, stream: Stream, arrival: Arrival) -> Stream:
        steps_us = np.diff(stream.t_us)
        if np.count_nonzero(steps_us < 0) > 20 * np.count_nonzero(steps_us > 0):  # newest first: ties are backwards too
            stream, steps_us, arrival.is_newest_first = stream[::-1], -steps_us[::-1], True
        steps_back = int(np.count_nonzero(steps_us < 0))
        arrival.rows += len(stream)
        arrival.steps_back += steps_back
        forward_us = steps_us[(steps_us > 0) & (steps_us <= MAX_GAP_US)]
        arrival.covered_us += int(forward_us[forward_us * len(forward_us) <= 10 * forward_us.sum()].sum())
        return _sorted(stream) if steps_back else stream

    def _write(self, sensor: str, stream: Stream) -> None:
        buckets = stream.t_us // _BUCKET_US
        edges = np.r_[0, np.flatnonzero(buckets[1:] != buckets[:-1]) + 1, len(stream)].tolist()
        for first, last in pairwise(edges):
            bucket, piece = int(buckets[first]), stream[first:last]
            self._rows[bucket, sensor] += len(piece)
            if self._rows[bucket, sensor] > MAX_RATE_HZ * _BUCKET_S:
                raise GaitbusError(
                    f"it has over {MAX_RATE_HZ:,} rows for each second, which is the limit: check --time-unit"
                )
            self._pieces[bucket].setdefault(sensor, array("q")).extend((self._append(piece), len(piece)))

    def _append(self, piece: Stream) -> int:
        try:
            offset = self._file.seek(0, 2)
            self._file.writelines(np.ascontiguousarray(row).data for row in (piece.t_us, *piece.values))
            self._file.flush()
        except OSError as error:
            cause = f"a temporary file cannot be written in {tempfile.gettempdir()} ({error.strerror})"
            raise GaitbusError(f"{cause}: point TMPDIR at a folder with more room") from error
        return offset

    def _read(self, sensor: str, pieces: array[int]) -> Stream:
        axes, parts = len(SENSOR_COLUMNS[sensor]), []
        for offset, rows in zip(pieces[::2], pieces[1::2], strict=True):
            self._file.seek(offset)
            data = bytearray(rows * (8 + 4 * axes))
            self._file.readinto(data)
            values = np.frombuffer(data, np.float32, offset=8 * rows).reshape(axes, rows)
            parts.append({sensor: Stream(np.frombuffer(data, np.int64, rows), values)})
        if self.arrivals[sensor].is_newest_first:
            parts.reverse()
        return parts[0][sensor] if len(parts) == 1 else _sorted(concatenate(parts)[sensor])


def _sorted(stream: Stream) -> Stream:
    order = np.argsort(stream.t_us, kind="stable")
    return Stream(stream.t_us[order], stream.values.take(order, axis=1))
