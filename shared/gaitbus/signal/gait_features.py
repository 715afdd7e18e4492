"""What the default methods know of each second: spectra and moments of the 4 s frame around it.

A window gives a frame for each second of its epoch and for MARGIN more on each side, so that answers can be smoothed.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gaitbus.epochs import EPOCH_S
from gaitbus.signal.motion import MOTION_HZ, TINY, Floats, Motion, dot, split_motion
from gaitbus.signal.windows import CONTEXT_S, WINDOW_S, Windows

MARGIN = 2
FRAMES = EPOCH_S + 2 * MARGIN
EPOCH_FRAMES = slice(MARGIN, MARGIN + EPOCH_S)

BIN_HZ = 0.125
FREQUENCIES_HZ = np.arange(2, 50) * BIN_HZ
STEP_BINS = slice(3, 24)

_FIRST = CONTEXT_S - MARGIN
_SECONDS = slice(_FIRST, _FIRST + FRAMES)
_BINS = len(FREQUENCIES_HZ)

FRAME_FIELDS = np.dtype(
    [
        ("spectra", np.float32, (FRAMES, 2 * _BINS)),  # of bounce, then of sway, each scaled to unit power
        ("shape", np.float32, (FRAMES, 30)),  # size, waveform and regularity
        ("envelope", np.float32, (FRAMES, 15)),  # the size of each second nearby, against the frame's
        ("tilt", np.float32, (FRAMES, 12)),  # the only field that depends on how the device is turned
        ("advance", np.complex64, (FRAMES - 1, STEP_BINS.stop - STEP_BINS.start)),  # phase gained by the next frame
        ("seen", np.float32, (FRAMES,)),  # the observed share of the second itself
        ("bounce_mps2", np.float32, (FRAMES,)),  # the root mean square in the second itself
    ]
)

Frames = NDArray[Any]
"""One record of FRAME_FIELDS for each window."""

_FRAME_SAMPLES = 4 * MOTION_HZ
_FRAME_S = (np.arange(_FRAME_SAMPLES) + 0.5) / MOTION_HZ - 2
_WAVES = np.cos(np.pi * _FRAME_S / 4)[:, None] * np.exp(-2j * np.pi * _FRAME_S[:, None] * FREQUENCIES_HZ)
_FOURIER = np.hstack([_WAVES.real, _WAVES.imag]).astype(np.float32) / _FRAME_SAMPLES

_LAGS_S = np.arange(0.28, 2.1, 0.04)
_STEP_LAGS = int((_LAGS_S < 0.75).sum())
_COSINES = np.cos(2 * np.pi * FREQUENCIES_HZ[:, None] * _LAGS_S).astype(np.float32)

_APART_S = abs(np.arange(WINDOW_S)[:, None] - np.arange(WINDOW_S)[_SECONDS])
_OVER_FRAME = np.clip(2.5 - _APART_S, 0, 1).astype(np.float32)
_OVER_CONTEXT = (_APART_S <= 4).astype(np.float32)
_OVER_SECOND = np.ones((MOTION_HZ, 1), np.float32) / MOTION_HZ

_ROWS, _COLUMNS = np.triu_indices(3)
_QUIET = np.float32(0.003)  # (m/s²)²: about a phone's noise, below which sizes mean nothing
_GROUP = 24  # windows at a time, which keeps the temporaries in the processor's cache


def frames_of(windows: Windows) -> Frames:
    frames = np.empty(len(windows), FRAME_FIELDS)
    for first in range(0, len(windows), _GROUP):
        rows = slice(first, first + _GROUP)
        motion = split_motion(windows.acceleration[rows], windows.mask[rows], windows.has_gravity[rows])
        _describe(motion, frames[rows])
    frames["shape"][..., -2] = ~windows.has_gravity[:, None]
    frames["shape"][..., -1] = np.square(10 / np.clip(windows.sample_rate_hz, 10, 20))[:, None]
    return frames


def _describe(motion: Motion, frames: Frames) -> None:
    sums = _sums_by_second(motion)
    regularity = _spectra(motion, frames)
    seen = sums[:, 0]
    over_frame, over_context = sums @ _OVER_FRAME, sums[:, :3] @ _OVER_CONTEXT
    moments = over_frame[:, 1:] / (over_frame[:, :1] + TINY)
    context = over_context[:, 1:] / (over_context[:, :1] + TINY)
    shape = [*_waveform(moments), *_slow_movement(motion), *regularity, over_frame[:, 0] / 4]
    shape += [np.log((context[:, k] + _QUIET) / (moments[:, k] + _QUIET)) for k in (0, 1)]
    frames["shape"][..., :-2] = np.stack(shape, axis=2)
    frames["envelope"] = _envelope(sums, moments)
    up = motion.up[:, :, _SECONDS]
    tilt = [up[:, _ROWS] * up[:, _COLUMNS], moments[:, -6:] / (moments[:, 1:2] + _QUIET)]
    frames["tilt"] = np.concatenate(tilt, axis=1).swapaxes(1, 2)
    frames["seen"] = seen[:, _SECONDS]
    frames["bounce_mps2"] = np.sqrt(sums[:, 1] / (seen + TINY))[:, _SECONDS]


def _sums_by_second(motion: Motion) -> Floats:
    """(window, product, second), in the order that `_waveform` unpacks, after the observed share."""
    bounce, sway, seen = motion.bounce, motion.sway, motion.seen
    both_seen = seen[:, 1:] * seen[:, :-1]
    jerk, sway_jerk = np.zeros_like(bounce), np.zeros_like(sway)
    jerk[:, 1:], sway_jerk[..., 1:] = np.diff(bounce) * both_seen, np.diff(sway) * both_seen[:, None]
    bounce2, sway2, jerk2 = bounce * bounce, dot(sway, sway), jerk * jerk
    pairs = [
        *((seen, seen), (bounce, bounce), (sway2, seen), (motion.vertical, motion.vertical), (motion.vertical, bounce)),
        *((bounce2, bounce), (bounce2, bounce2), (jerk, jerk), (jerk2, jerk), (jerk2, jerk2), (jerk2, bounce)),
        *((dot(sway_jerk, sway_jerk), seen), (sway2, sway2), (sway2, bounce), (sway2, jerk)),
        *((bounce, sway[:, axis]) for axis in range(3)),
        *((jerk, sway[:, axis]) for axis in range(3)),
        *((sway[:, row], sway[:, column]) for row, column in zip(_ROWS, _COLUMNS, strict=True)),
    ]
    products = np.empty((len(seen), len(pairs), seen.shape[1]), np.float32)
    for place, (first, second) in enumerate(pairs):
        np.multiply(first, second, out=products[:, place])
    return (products.reshape(len(seen), -1, MOTION_HZ) @ _OVER_SECOND).reshape(len(seen), -1, WINDOW_S)


def _waveform(moments: Floats) -> list[Floats]:
    """Sizes as logarithms, then skews, kurtoses and couplings, none of which has a unit."""
    b2, s2, v2, vb, b3, b4, j2, j3, j4, j2b, sj2, s4, s2b, s2j = moments[:, :14].swapaxes(0, 1)
    b2, s2, v2, j2, sj2 = b2 + _QUIET, s2 + _QUIET, v2 + _QUIET, j2 + _QUIET, sj2 + _QUIET
    b, j = np.sqrt(b2), np.sqrt(j2)
    with_bounce, with_jerk, spread = moments[:, 14:17], moments[:, 17:20], moments[:, 20:] / s2[:, None]
    squares = spread * spread
    return [
        *(np.log(ratio) for ratio in (b2, s2, v2 / b2, j2 / b2, sj2 / s2)),
        *(np.log(1 + ratio) for ratio in (b4 / (b2 * b2), j4 / (j2 * j2), s4 / (s2 * s2))),
        *(
            np.arcsinh(ratio)
            for ratio in (b3 / (b2 * b), j3 / (j2 * j), j2b / (j2 * b), s2b / (s2 * b), s2j / (s2 * j))
        ),
        vb / np.sqrt(v2 * b2),
        np.sqrt(dot(with_bounce, with_bounce) / (b2 * s2)),
        np.sqrt(dot(with_jerk, with_jerk) / (j2 * s2)),
        squares[:, 0] + squares[:, 3] + squares[:, 5] + 2 * (squares[:, 1] + squares[:, 2] + squares[:, 4]),
    ]


def _slow_movement(motion: Motion) -> list[Floats]:
    """How far the device swings, and how far its mean tilt drifts over 2 s."""
    drift = motion.up[:, :, _FIRST + 1 : _FIRST + FRAMES + 1] - motion.up[:, :, _FIRST - 1 : _FIRST + FRAMES - 1]
    return [np.log(abs(motion.turning[:, _SECONDS]) + 1e-3), np.log(dot(drift, drift) + 1e-3)]


def _spectra(motion: Motion, frames: Frames) -> list[Floats]:
    """Fill in the spectra and the phase advance, and give measures of how regular the movement is."""
    signals = np.concatenate([motion.bounce[:, None], motion.sway], axis=1)
    start = _FIRST * MOTION_HZ + MOTION_HZ // 2 - _FRAME_SAMPLES // 2
    cut = sliding_window_view(signals, _FRAME_SAMPLES, axis=2)[:, :, start::MOTION_HZ][:, :, :FRAMES]
    parts = (cut.reshape(len(cut), -1, _FRAME_SAMPLES) @ _FOURIER).reshape(len(cut), 4, FRAMES, 2, _BINS)
    real, imaginary = np.ascontiguousarray(parts[:, :, :, 0]), np.ascontiguousarray(parts[:, :, :, 1])
    by_signal = real * real + imaginary * imaginary
    power = np.stack([by_signal[:, 0], by_signal[:, 1] + by_signal[:, 2] + by_signal[:, 3]], axis=2)
    share = power / (power.sum(axis=3, keepdims=True) + _QUIET / 10)
    amplitude = np.sqrt(share)
    frames["spectra"] = np.sqrt(amplitude).reshape(len(cut), FRAMES, -1)

    gained_real = real[:, :, 1:] * real[:, :, :-1] + imaginary[:, :, 1:] * imaginary[:, :, :-1]
    gained_imaginary = imaginary[:, :, 1:] * real[:, :, :-1] - real[:, :, 1:] * imaginary[:, :, :-1]
    frames["advance"].real = gained_real.sum(axis=1)[..., STEP_BINS]
    frames["advance"].imag = gained_imaginary.sum(axis=1)[..., STEP_BINS]

    correlation = (share.reshape(len(cut), -1, _BINS) @ _COSINES).reshape(len(cut), FRAMES, 2, -1)
    at_step, at_stride = correlation[..., :_STEP_LAGS].max(axis=3), correlation[..., _STEP_LAGS:].max(axis=3)
    usual = amplitude.mean(axis=1, keepdims=True)
    steadiness = (amplitude * usual).sum(axis=3)
    return [measure[..., signal] for measure in (at_step, at_stride, steadiness) for signal in (0, 1)]


def _envelope(sums: Floats, moments: Floats) -> Floats:
    seen = sums[:, :1]
    level = np.log(sums[:, 1:3] / (seen + TINY) + _QUIET)
    around = sliding_window_view(np.concatenate([seen, level], axis=1), 7, axis=2)[:, :, _FIRST - 3 :][:, :, :FRAMES]
    relative = (around[:, 1:] - np.log(moments[:, :2, :, None] + _QUIET)) * (around[:, :1] > 0.3)
    own = around[:, 1, :, 3:4]
    return np.concatenate([np.maximum(relative[:, 0], -5), np.maximum(relative[:, 1], -5), own], axis=2)


def with_margins(by_second: NDArray[Any]) -> NDArray[Any]:
    """(window, frame) from (window, second), taking the margins to be like the epoch's ends."""
    return by_second[:, np.clip(np.arange(FRAMES) - MARGIN, 0, EPOCH_S - 1)]
