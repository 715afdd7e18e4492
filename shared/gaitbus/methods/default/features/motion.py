"""Acceleration split into parts that do not depend on how the device is turned, or on the platform's sign.

Matrix products here are stacked, one small matrix for each window. BLAS then does the same arithmetic for a window
whatever else is in the batch, which one large product does not promise.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import GRAVITY_MPS2
from gaitbus.core.windows import WINDOW_S, Windows

Floats = NDArray[np.float32]

MOTION_HZ = 25
AXES = "xyz"
AXIS_PAIRS = {"xx": (0, 0), "xy": (0, 1), "xz": (0, 2), "yy": (1, 1), "yz": (1, 2), "zz": (2, 2)}

TINY = np.float32(1e-6)  # keeps a divisor from zero
NOISE_POWER = np.float32(0.003)  # (m/s²)²: about a phone's noise, below which sizes mean nothing

_TREND_S = 4  # the width of the Hann window that gives the trend: two strides or more, whose accelerations cancel
_FROM_SECOND_S = (np.arange(WINDOW_S * MOTION_HZ)[:, None] + 0.5) / MOTION_HZ - (np.arange(WINDOW_S) + 0.5)
_HANN = np.cos(np.pi * _FROM_SECOND_S / _TREND_S) ** 2
_SAMPLES_TO_SECONDS = np.asfortranarray(np.where(abs(_FROM_SECOND_S) < _TREND_S / 2, _HANN, 0), np.float32)
_SECONDS_TO_SAMPLES = np.ascontiguousarray(np.maximum(1 - abs(_FROM_SECOND_S), 0).T, np.float32)
_SECONDS_TO_SAMPLES /= _SECONDS_TO_SAMPLES.sum(axis=0)

# The rows of the array in which the signals are smoothed together.
_VECTOR, _MAGNITUDE, _WEIGHT = slice(3), 3, 4
_BOUNCE, _SWAY = 0, slice(1, 4)  # and those of `Motion.bounce_and_sway`


@dataclass(frozen=True)
class Motion:
    """Signals are (window, sample) or (axis, window, sample) at MOTION_HZ, in m/s², and zero where unobserved."""

    observed: Floats  # 1 or 0
    dynamic: Floats  # the acceleration on the device's axes, less its trend
    bounce_and_sway: Floats  # four signals: the bounce, and the three axes of sway
    vertical: Floats  # the part of `dynamic` along gravity
    observed_twice: Floats  # 1 where a sample and the one before it are observed, or else 0
    jerk: Floats  # of the bounce
    up: Floats  # (axis, window, second): the unit vector along gravity
    swing: Floats  # (window, second): the share by which the mean vector is shorter than the mean magnitude

    @property
    def bounce(self) -> Floats:
        """The magnitude, less its trend."""
        return np.asarray(self.bounce_and_sway[_BOUNCE])

    @property
    def sway(self) -> Floats:
        """The part of `dynamic` across gravity, on the device's axes."""
        return self.bounce_and_sway[_SWAY]


def split_motion(windows: Windows) -> Motion:
    observed = (windows.mask[:, :-1] & windows.mask[:, 1:])[:, ::2].astype(np.float32)
    signals = np.empty((_WEIGHT + 1, *observed.shape), np.float32)
    signals[_VECTOR] = _at_half_the_rate(windows.acceleration).swapaxes(0, 1)
    if (linear := ~windows.has_gravity).any():
        signals[_VECTOR, linear] = _with_estimated_gravity(signals[_VECTOR, linear])
    signals[_MAGNITUDE], signals[_WEIGHT] = _norm(signals[_VECTOR]), 1
    signals *= observed

    sums = row_by_row(signals, _SAMPLES_TO_SECONDS)
    trend_by_second = sums[:_WEIGHT] / (sums[_WEIGHT] + TINY)
    trend = for_each_window(trend_by_second, _SECONDS_TO_SAMPLES)
    detrended = signals[:_WEIGHT]
    detrended -= trend
    detrended *= observed
    up = _unit(trend[_VECTOR])
    vertical = scalar_product(detrended[_VECTOR], up)
    bounce_and_sway = np.empty_like(detrended)
    bounce_and_sway[_BOUNCE] = detrended[_MAGNITUDE]
    np.subtract(detrended[_VECTOR], vertical * up, out=bounce_and_sway[_SWAY])
    observed_twice = np.zeros_like(observed)
    np.multiply(observed[:, 1:], observed[:, :-1], out=observed_twice[:, 1:])
    return Motion(
        observed=observed,
        dynamic=detrended[_VECTOR],
        bounce_and_sway=bounce_and_sway,
        vertical=vertical,
        observed_twice=observed_twice,
        jerk=jerk_of(bounce_and_sway[_BOUNCE], observed_twice),
        up=_unit(trend_by_second[_VECTOR]),
        swing=1 - _norm(trend_by_second[_VECTOR]) / (trend_by_second[_MAGNITUDE] + TINY),
    )


def scalar_product(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Of vectors that lie along the first axis."""
    total: NDArray[Any] = first[0] * second[0]
    total += first[1] * second[1]
    total += first[2] * second[2]
    return total


def jerk_of(values: Floats, observed_twice: Floats) -> Floats:
    """The change from one observed sample to the next. It is taken over all windows end to end, which is faster."""
    changes = np.empty(values.shape, np.float32)
    flat, flat_changes = values.ravel(), changes.ravel()
    np.subtract(flat[1:], flat[:-1], out=flat_changes[1:])
    changes[..., 0] = 0
    changes *= observed_twice
    return changes


def row_by_row(rows: Floats, matrix: Floats) -> Floats:
    """`rows @ matrix`. With few rows a window and a tall matrix in Fortran's order, this is the fastest way."""
    return np.asarray(rows[..., None, :] @ matrix)[..., 0, :]


def for_each_window(signals: Floats, matrix: Floats) -> Floats:
    """`signals @ matrix`, of signals shaped (signal, window, sample)."""
    product = np.empty((*signals.shape[:2], matrix.shape[1]), np.float32)
    np.matmul(signals.swapaxes(0, 1), matrix, out=product.swapaxes(0, 1))
    return product


def _norm(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(scalar_product(vectors, vectors)))


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors * (1 / (_norm(vectors) + TINY)))


def _at_half_the_rate(values: Floats) -> Floats:
    """Every other sample, after a (1, 2, 1) filter. Rows are laid end to end for speed, and the joins mended."""
    even, odd = values.reshape(-1, 2).T.copy()
    sums = even + even
    sums += odd
    sums[1:] += odd[:-1]
    halved = sums.reshape(*values.shape[:2], -1)
    halved[..., 0] = 3 * values[..., 0] + values[..., 1]
    halved *= np.float32(0.25)
    return halved


def _with_estimated_gravity(linear: Floats) -> Floats:
    """Put gravity along the axis of most movement, on the side of the sharper peaks, as footfalls have it."""
    centred = np.ascontiguousarray(linear.swapaxes(0, 1))
    centred -= centred.mean(axis=2, keepdims=True)
    principal_axis = np.linalg.eigh(centred @ centred.swapaxes(1, 2)).eigenvectors[:, :, -1:]
    along = scalar_product(centred.swapaxes(0, 1), principal_axis.swapaxes(0, 1))
    gravity_mps2 = np.where((along * along * along).sum(axis=1) < 0, -GRAVITY_MPS2, GRAVITY_MPS2)
    return np.asarray(centred + principal_axis * gravity_mps2[:, None, None], np.float32).swapaxes(0, 1)
