"""Motion samples as they arrive: one stream per sensor, each on its own timestamps."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

US_PER_S = 1_000_000
GRAVITY_MPS2 = 9.80665

SENSOR_COLUMNS: dict[str, tuple[str, ...]] = {
    "acceleration": ("ax", "ay", "az"),  # m/s², with gravity, Android's axes
    "linear": ("linear_x", "linear_y", "linear_z"),  # m/s², without gravity
    "gravity": ("gravity_x", "gravity_y", "gravity_z"),  # m/s²
    "gyroscope": ("gx", "gy", "gz"),  # rad/s
    "quaternion": ("qw", "qx", "qy", "qz"),
    "light": ("light",),  # lux
    "proximity": ("proximity",),  # cm
}

_ORDINARY_GAP_US = 150_000  # few are longer at any usable rate, so those are found once and then sifted


@dataclass(frozen=True)
class Stream:
    """One sensor's samples. `values` is shaped (axis, sample)."""

    t_us: NDArray[np.int64]
    values: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.t_us)

    def __getitem__(self, which: slice | NDArray[Any]) -> Stream:
        return Stream(self.t_us[which], self.values[:, which])

    def between(self, start_us: int, end_us: int) -> Stream:
        """The samples from `start_us` up to `end_us`, of a stream in time order."""
        first, last = np.searchsorted(self.t_us, [start_us, end_us])
        return self[first:last]

    @cached_property
    def gaps_us(self) -> NDArray[np.int64]:
        """From each sample to the next."""
        return self.t_us[1:] - self.t_us[:-1]

    @cached_property
    def is_rising(self) -> bool:
        return bool(self.gaps_us.min(initial=1) > 0)

    def gaps_over(self, limit_us: int) -> NDArray[np.intp]:
        """Their places among the gaps."""
        if limit_us < _ORDINARY_GAP_US:
            return np.flatnonzero(self.gaps_us > limit_us)
        return self._long_gaps[self.gaps_us[self._long_gaps] > limit_us]

    @cached_property
    def _long_gaps(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.gaps_us > _ORDINARY_GAP_US)


Samples = dict[str, Stream]
"""Streams by their name in SENSOR_COLUMNS."""


def to_us(t_s: NDArray[Any]) -> NDArray[np.int64]:
    scaled = np.multiply(t_s, US_PER_S, dtype=np.float64)
    return np.asarray(np.rint(scaled, out=scaled), np.int64)


def concatenate(pieces: Iterable[Samples]) -> Samples:
    by_sensor: dict[str, list[Stream]] = {}
    for piece in pieces:
        for sensor, stream in piece.items():
            by_sensor.setdefault(sensor, []).append(stream)
    return {sensor: _joined(streams) for sensor, streams in by_sensor.items()}


def _joined(streams: list[Stream]) -> Stream:
    if len(streams) == 1:
        return streams[0]
    return Stream(np.concatenate([s.t_us for s in streams]), np.concatenate([s.values for s in streams], axis=1))


def settle(stream: Stream) -> tuple[Stream, NDArray[np.int64]]:
    """Put a stream in time order, one sample per instant, and give the time of each sample that lost a conflict.

    Of different samples for one instant, the smallest wins, compared axis by axis. The rule looks only at the
    values, so order of arrival and repeats cannot change the outcome.
    """
    if stream.is_rising:
        return stream, stream.t_us[:0]
    ordered = stream[np.argsort(stream.t_us, kind="stable")]
    repeat = ordered.t_us[1:] == ordered.t_us[:-1]
    if (repeat & _differs_from_previous(ordered)).any():
        ordered = ordered[np.lexsort((*ordered.values[::-1], ordered.t_us))]
    return ordered[np.r_[True, ~repeat]], ordered.t_us[1:][repeat & _differs_from_previous(ordered)]


def _differs_from_previous(stream: Stream) -> NDArray[np.bool_]:
    return np.asarray((stream.values[:, 1:] != stream.values[:, :-1]).any(axis=0))
