"""An epoch's seconds as a row holds them: sets of bits, and for three of the sets a record for each of its seconds."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.epochs import (
    ACTIVITIES,
    DECIMALS,
    EPOCH_S,
    MOVED,
    NO_ACTIVITY,
    NO_MOTION_RECORD,
    NO_POSE,
    POSE_NAMES,
    RUN,
    Epochs,
)
from gaitbus.errors import GaitbusError

# This layout is on disk. Numbers are whole multiples of their last decimal, so they come back exactly.
_SCALES = {"steps": 1000, "cadence_spm": 10, "speed_mps": 1000, "energy_w": 10, "resting_w": 10}
_RECORD = np.dtype([*((name, "<i4") for name in _SCALES), ("pose", "i1")])
_RECORD_STRUCT = struct.Struct("<5ib")
_ACTIVITY = np.dtype("i1")
_RUNNING_STEPS = np.dtype("<i4")
_EMPTY = -1

_BITS = tuple(1 << (EPOCH_S - 1 - second) for second in range(EPOCH_S))
_SECONDS_OF = [[second for second, bit in enumerate(_BITS) if bits & bit] for bits in range(1 << EPOCH_S)]


class Packed(NamedTuple):
    """Each field is a column of `epochs`. Rows of release 0.1 have the defaults."""

    observed: int
    walking: int
    measures: bytes
    with_activity: int = 0
    activities: bytes = b""
    running: int = 0
    running_steps: bytes = b""
    with_motion: int = 0
    moved: int = 0


COLUMNS = ", ".join(Packed._fields)
BIT_COLUMNS = ("observed", "walking", "with_activity", "running", "with_motion", "moved")
_RECORDS_OF = {
    "walking": ("measures", _RECORD.itemsize),
    "with_activity": ("activities", _ACTIVITY.itemsize),
    "running": ("running_steps", _RUNNING_STEPS.itemsize),
}


def pack(epochs: Epochs, resting_w: NDArray[np.float64]) -> list[Packed]:
    """`resting_w` has one value for each epoch."""
    observed, motion = epochs.observed, epochs.motion[:, None]
    walking = epochs.walking & observed
    records = np.empty(np.count_nonzero(walking), _RECORD)
    for name in DECIMALS:
        records[name] = _scaled(name, getattr(epochs, name)[walking])
    records["resting_w"] = _scaled("resting_w", np.repeat(resting_w, walking.sum(axis=1)))
    records["pose"] = epochs.pose[walking]
    if ((records["pose"] < NO_POSE) | (records["pose"] >= len(POSE_NAMES))).any():
        raise GaitbusError("a pose is not one that this release knows")
    if ((epochs.activity < NO_ACTIVITY) | (epochs.activity >= len(ACTIVITIES))).any():
        raise GaitbusError("an activity is not one that this release knows")
    with_activity, running = observed & (epochs.activity != NO_ACTIVITY), observed & (epochs.activity == RUN)
    columns = (
        _bits(observed),
        _bits(walking),
        _by_epoch(records, walking),
        _bits(with_activity),
        _by_epoch(epochs.activity[with_activity].astype(_ACTIVITY), with_activity),
        _bits(running),
        _by_epoch(_scaled("steps", epochs.running_steps[running]).astype(_RUNNING_STEPS), running),
        _bits(observed & (motion != NO_MOTION_RECORD)),
        _bits(observed & (motion == MOVED)),
    )
    return list(map(Packed._make, zip(*columns, strict=True)))


def _bits(seconds: NDArray[np.bool_]) -> list[int]:
    return list((seconds @ _BITS).tolist())


def _by_epoch(records: NDArray[Any], seconds: NDArray[np.bool_]) -> Iterator[bytes]:
    data, ends = records.tobytes(), np.cumsum(seconds.sum(axis=1)) * records.itemsize
    return (data[first:end] for first, end in pairwise([0, *ends.tolist()]))


def _scaled(name: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
    scaled = np.rint(values * _SCALES[name])
    if ((scaled < 0) | (scaled >= 2**31)).any():
        raise GaitbusError(f"a value of {name} is negative or too large to store")
    return np.nan_to_num(scaled, nan=_EMPTY)


def bits_between(start_s: int, first_s: int, last_s: int) -> int:
    """An epoch's seconds from the first to the last."""
    return sum(_BITS[max(first_s - start_s, 0) : max(last_s + 1 - start_s, 0)])


def splice(old: Packed, new: Packed, taken: int) -> Packed:
    """`old`, with the seconds `taken` from `new`."""
    spliced = {name: getattr(old, name) & ~taken | getattr(new, name) & taken for name in BIT_COLUMNS}
    for bits, (name, _) in _RECORDS_OF.items():
        records = {second: record for second, record in _records(old, bits) if not taken & _BITS[second]}
        records |= {second: record for second, record in _records(new, bits) if taken & _BITS[second]}
        spliced[name] = b"".join(records[second] for second in sorted(records))
    return Packed(**spliced)


def _records(packed: Packed, bits: str) -> list[tuple[int, bytes]]:
    name, size = _RECORDS_OF[bits]
    data = getattr(packed, name)
    return [(second, data[n * size : (n + 1) * size]) for n, second in enumerate(_SECONDS_OF[getattr(packed, bits)])]


def unpack_bits(bits: Sequence[int] | NDArray[np.int64]) -> NDArray[np.bool_]:
    """Shaped (epoch, second)."""
    return np.asarray(np.array(bits, np.int64)[:, None] & np.array(_BITS), bool)


def unpack(start_s: NDArray[np.int64], columns: Mapping[str, Any]) -> tuple[Epochs, NDArray[np.float64]]:
    """The epochs, without motion and notes, and the resting rate in each (epoch, second).

    Of the fields of `Packed`, `columns` holds the bits as a number for each epoch, and the records end to end.
    """

    def bits(name: str) -> NDArray[np.bool_]:
        return unpack_bits(columns[name])

    def records(name: str, dtype: np.dtype[Any]) -> NDArray[Any]:
        return np.frombuffer(columns[name], dtype)

    epochs = Epochs.not_walking(start_s, bits("observed"))
    epochs.walking, measures = bits("walking"), records("measures", _RECORD)
    for name in DECIMALS:
        getattr(epochs, name)[epochs.walking] = _unscaled(name, measures[name])
    epochs.pose[epochs.walking] = measures["pose"]
    epochs.activity[bits("with_activity")] = records("activities", _ACTIVITY)
    epochs.running_steps[epochs.activity != NO_ACTIVITY] = 0
    epochs.running_steps[bits("running")] = _unscaled("steps", records("running_steps", _RUNNING_STEPS))
    resting_w = np.full(epochs.walking.shape, np.nan)
    resting_w[epochs.walking] = _unscaled("resting_w", measures["resting_w"])
    return epochs, resting_w


def _unscaled(name: str, stored: NDArray[np.int32]) -> NDArray[np.float64]:
    return np.where(stored == _EMPTY, np.nan, stored / _SCALES[name])


def public_columns(start_s: int, packed: Packed) -> dict[str, list[Any]]:
    """`Epochs.seconds()` of one epoch as plain lists, which for so few values is many times faster."""
    seconds = _SECONDS_OF[packed.observed]
    count = len(seconds)
    columns: dict[str, list[Any]] = {
        "t": [start_s + second for second in seconds],
        "walking": [False] * count,
        "steps": [0.0] * count,
        "cadence_spm": [None] * count,
        "pose": [None] * count,
        "speed_mps": [None] * count,
        "energy_w": [None] * count,
        "activity": [None] * count,
        "running_steps": [None] * count,
    }
    if packed.walking:
        _fill_walking(columns, seconds, packed)
    if packed.with_activity:
        _fill_activities(columns, seconds, packed)
    return columns


def _fill_activities(columns: dict[str, list[Any]], seconds: list[int], packed: Packed) -> None:
    running_steps = (steps / _SCALES["steps"] for (steps,) in struct.iter_unpack("<i", packed.running_steps))
    for second, activity in zip(_SECONDS_OF[packed.with_activity], packed.activities, strict=True):
        row = seconds.index(second)
        columns["activity"][row] = ACTIVITIES[activity]
        columns["running_steps"][row] = next(running_steps) if activity == RUN else 0.0


def _fill_walking(columns: dict[str, list[Any]], seconds: list[int], packed: Packed) -> None:
    records = _RECORD_STRUCT.iter_unpack(packed.measures)
    for second, (*numbers, pose) in zip(_SECONDS_OF[packed.walking], records, strict=True):
        row = seconds.index(second)
        columns["walking"][row], columns["pose"][row] = True, None if pose == NO_POSE else POSE_NAMES[pose]
        for (name, scale), number in zip(_SCALES.items(), numbers, strict=True):
            if name in columns and number != _EMPTY:
                columns[name][row] = number / scale
