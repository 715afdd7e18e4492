"""Our own message: one list per column. docs/phones.md is its specification."""

from __future__ import annotations

import struct
from operator import attrgetter

import msgspec
import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import SENSOR_COLUMNS, US_PER_S, Samples, Stream, to_us
from gaitbus.signal.cutting import PLAUSIBLE_MPS2
from gaitbus.wire.message import MAX_SPAN_S, Decoded, MessageId, RefusedError, check_count, checked_values, extremes

LATEST_S = 1e11  # Unix milliseconds have been past this since 1973
SPAN_TO_JUDGE_UNITS_S = 0.8  # for less than this a phone may be in free fall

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


_NAMES = [name for names in SENSOR_COLUMNS.values() for name in names]
_SENSOR_OF = [sensor for sensor, names in SENSOR_COLUMNS.items() for _ in names]
_all_columns = attrgetter(*_NAMES)


def decoded(message: Columns) -> Decoded:
    by_sensor = _by_sensor(message)
    t_s = _times_s(message, {len(column) for columns in by_sensor.values() for column in columns})
    span_s = _checked_span_s(t_s)
    t_us = to_us(t_s)
    samples = {name: Stream(t_us, checked_values(name, _array(columns))) for name, columns in by_sensor.items()}
    if "acceleration" in samples and span_s >= SPAN_TO_JUDGE_UNITS_S:
        _check_gravity(samples["acceleration"].values)
    return Decoded(message.id, samples)


def encode(message_id: str, samples: Samples) -> bytes:
    """Streams that share their timestamps, as one MessagePack message."""
    message = {"id": message_id, "t": (next(iter(samples.values())).t_us / US_PER_S).tolist()}
    for sensor, stream in samples.items():
        message.update(zip(SENSOR_COLUMNS[sensor], stream.values.tolist(), strict=True))
    return msgspec.msgpack.encode(message)


def _by_sensor(message: Columns) -> dict[str, list[list[float]]]:
    found: dict[str, list[list[float]]] = {}
    for sensor, column in zip(_SENSOR_OF, _all_columns(message), strict=True):
        if column is not None:
            found.setdefault(sensor, []).append(column)
    if not found:
        raise RefusedError("malformed", "the message lacks ax, ay and az")
    for sensor, columns in found.items():
        if len(columns) < len(SENSOR_COLUMNS[sensor]):
            missing = [name for name in SENSOR_COLUMNS[sensor] if getattr(message, name) is None]
            raise RefusedError("malformed", f"the message lacks {' and '.join(missing)}")
    return found


def _array(columns: list[list[float]]) -> NDArray[np.float64]:
    """Columns of one length. NumPy's own conversion takes half as long again, since it first examines each value."""
    pack = struct.Struct(f"{len(columns[0])}d").pack
    return np.ndarray((len(columns), len(columns[0])), np.float64, b"".join([pack(*column) for column in columns]))


def _times_s(message: Columns, lengths: set[int]) -> NDArray[np.float64]:
    if message.t is not None:
        lengths.add(len(message.t))
    if len(lengths) > 1:
        found = ", ".join(f"{n} {len(column)}" for n in ("t", *_NAMES) if (column := getattr(message, n)) is not None)
        raise RefusedError("unequal_lengths", f"the columns differ in length: {found}")
    (count,) = lengths
    if not count:
        raise RefusedError("malformed", "the message holds no samples")
    check_count(count)
    if message.t is not None:
        return np.array(message.t)
    if message.t0 is None or message.rate_hz is None:
        raise RefusedError("malformed", "the message needs t, or both t0 and rate_hz")
    if not 1e-3 <= message.rate_hz <= 1e5:
        raise RefusedError("malformed", "rate_hz must be a positive number of samples per second")
    return message.t0 + np.arange(count) / message.rate_hz


def _checked_span_s(t_s: NDArray[np.float64]) -> float:
    first_s, last_s = extremes(t_s)
    if not -LATEST_S < first_s <= last_s < LATEST_S:
        if not np.isfinite(t_s).all():
            raise RefusedError("non_finite", "a time is NaN or infinite")
        reason = "in_future" if first_s > 0 else "too_old"
        raise RefusedError(reason, "times must be Unix seconds, not milliseconds or nanoseconds")
    if last_s - first_s > MAX_SPAN_S:
        raise RefusedError("too_large", f"the message spans {last_s - first_s:.0f} s; the limit is {MAX_SPAN_S} s")
    return float(last_s - first_s)


def _check_gravity(acceleration: NDArray[np.float32]) -> None:
    flat = acceleration.ravel()
    low, high = PLAUSIBLE_MPS2
    mean_square = float(flat.dot(flat)) / acceleration.shape[1]
    if mean_square < low**2:
        raise RefusedError(
            "implausible_units",
            "ax, ay, az are too small for m/s² with gravity: multiply g by 9.80665, "
            "or send acceleration without gravity as linear_x, linear_y, linear_z",
        )
    if mean_square > high**2:
        raise RefusedError("implausible_units", "ax, ay, az are too large for m/s²")
