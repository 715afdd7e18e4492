"""Our own message: one list per column. docs/phones.md is its specification."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import SENSOR_COLUMNS, US_PER_S, Samples, Stream, to_us
from gaitbus.signal.cutting import PLAUSIBLE_MPS2
from gaitbus.wire.message import MAX_SPAN_S, Decoded, MessageId, RefusedError, check_count, rows_where, value_refusals

LATEST_S = 1e11  # Unix milliseconds have been past this since 1973
SPAN_TO_JUDGE_UNITS_S = 0.8  # for less than this a phone may be in free fall

_TOO_SMALL = (
    "ax, ay, az are too small for m/s² with gravity: multiply g by 9.80665, "
    "or send acceleration without gravity as linear_x, linear_y, linear_z"
)

Column = list[float] | None


class Columns(msgspec.Struct):
    id: MessageId | None = None
    t: Column = None
    t0: float | None = None
    rate_hz: float | None = None
    ax: Column = None
    ay: Column = None
    az: Column = None
    linear_x: Column = None
    linear_y: Column = None
    linear_z: Column = None
    gravity_x: Column = None
    gravity_y: Column = None
    gravity_z: Column = None
    gx: Column = None
    gy: Column = None
    gz: Column = None
    qw: Column = None
    qx: Column = None
    qy: Column = None
    qz: Column = None
    light: Column = None
    proximity: Column = None


class Shape(NamedTuple):
    sensors: tuple[str, ...]
    samples: int


_NAMES = ["t", *(name for names in SENSOR_COLUMNS.values() for name in names)]
_all_columns = attrgetter(*_NAMES)


def flattened(message: Columns) -> tuple[Shape, bytes]:
    """Its times and then its other columns, as 64-bit floats. Messages of one shape are then checked together."""
    columns = _all_columns(message)
    shape = _shape(tuple([None if column is None else len(column) for column in columns]))
    pack = struct.Struct(f"{shape.samples}d").pack  # NumPy would first examine each value
    numbers = b"".join([pack(*column) for column in columns if column])
    return shape, numbers if message.t else _steady_times_s(message, shape.samples).tobytes() + numbers


def decoded(shape: Shape, ids: Sequence[MessageId | None], numbers: Sequence[bytes]) -> list[Decoded | RefusedError]:
    """The samples of flattened messages of one shape, or the first reason to refuse each."""
    table = np.frombuffer(b"".join(numbers)).reshape(len(ids), -1, shape.samples)  # (message, column, sample)
    t_s, values, first_column = table[:, 0], {}, 1
    for sensor in shape.sensors:
        values[sensor] = table[:, first_column : first_column + len(SENSOR_COLUMNS[sensor])]
        first_column += len(SENSOR_COLUMNS[sensor])

    with np.errstate(all="ignore"):  # what overflows is refused
        refusals = list(_refusals(t_s, values))
        times_us = list(to_us(t_s))
        streams = [map(Stream, times_us, each.astype(np.float32)) for each in values.values()]
    outcomes: list[Decoded | RefusedError] = [
        Decoded(message_id, dict(zip(shape.sensors, own, strict=False)))
        for message_id, *own in zip(ids, *streams, strict=True)
    ]
    for row, refusal in reversed(refusals):
        outcomes[row] = refusal
    return outcomes


def encode(message_id: str, samples: Samples) -> bytes:
    """Streams that share their timestamps, as one MessagePack message."""
    message = {"id": message_id, "t": (next(iter(samples.values())).t_us / US_PER_S).tolist()}
    for sensor, stream in samples.items():
        message.update(zip(SENSOR_COLUMNS[sensor], stream.values.tolist(), strict=True))
    return msgspec.msgpack.encode(message)


@lru_cache(maxsize=1024)
def _shape(lengths: tuple[int | None, ...]) -> Shape:
    length_of = {name: length for name, length in zip(_NAMES, lengths, strict=True) if length is not None}
    sensors = tuple(sensor for sensor, names in SENSOR_COLUMNS.items() if not length_of.keys().isdisjoint(names))
    if not sensors:
        raise RefusedError("malformed", "the message lacks ax, ay and az")
    for sensor in sensors:
        if missing := [name for name in SENSOR_COLUMNS[sensor] if name not in length_of]:
            raise RefusedError("malformed", f"the message lacks {' and '.join(missing)}")
    count, *other_counts = set(length_of.values())
    if other_counts:
        found = ", ".join(f"{name} {length}" for name, length in length_of.items())
        raise RefusedError("unequal_lengths", f"the columns differ in length: {found}")
    if not count:
        raise RefusedError("malformed", "the message holds no samples")
    check_count(count)
    return Shape(sensors, count)


def _steady_times_s(message: Columns, count: int) -> NDArray[np.float64]:
    if message.t0 is None or message.rate_hz is None:
        raise RefusedError("malformed", "the message needs t, or both t0 and rate_hz")
    if not 1e-3 <= message.rate_hz <= 1e5:
        raise RefusedError("malformed", "rate_hz must be a positive number of samples per second")
    return message.t0 + np.arange(count) / message.rate_hz


def _refusals(t_s: NDArray[np.float64], values: dict[str, NDArray[np.float64]]) -> Iterator[tuple[int, RefusedError]]:
    first_s, last_s = t_s.min(axis=1), t_s.max(axis=1)
    span_s = last_s - first_s
    for row in rows_where(~((first_s > -LATEST_S) & (last_s < LATEST_S))):
        yield row, _why_undated(t_s[row])
    for row in rows_where(span_s > MAX_SPAN_S):
        yield row, RefusedError("too_large", f"the message spans {span_s[row]:.0f} s; the limit is {MAX_SPAN_S} s")
    for sensor, own in values.items():
        yield from value_refusals(sensor, own)
    if "acceleration" in values:
        yield from _gravity_refusals(values["acceleration"], span_s >= SPAN_TO_JUDGE_UNITS_S)


def _why_undated(t_s: NDArray[np.float64]) -> RefusedError:
    if not np.isfinite(t_s).all():
        return RefusedError("non_finite", "a time is NaN or infinite")
    reason = "in_future" if t_s.min() > 0 else "too_old"
    return RefusedError(reason, "times must be Unix seconds, not milliseconds or nanoseconds")


def _gravity_refusals(
    acceleration: NDArray[np.float64], is_judged: NDArray[np.bool_]
) -> Iterator[tuple[int, RefusedError]]:
    low, high = PLAUSIBLE_MPS2
    mean_square = np.einsum("mas,mas->m", acceleration, acceleration) / acceleration.shape[-1]
    for row in rows_where(is_judged & (mean_square < low**2)):
        yield row, RefusedError("implausible_units", _TOO_SMALL)
    for row in rows_where(is_judged & (mean_square > high**2)):
        yield row, RefusedError("implausible_units", "ax, ay, az are too large for m/s²")
