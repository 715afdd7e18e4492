"""The spectra of bounce and sway in each frame, and how regular they show the movement to be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitbus.methods.arrays.blocks import blocks
from gaitbus.methods.default.features.frames import BETWEEN_FRAMES_S, FRAME_S, FRAMES_PER_WINDOW, Named, about_middles
from gaitbus.methods.default.features.group import Group
from gaitbus.methods.default.features.motion import MOTION_HZ, NOISE_POWER, Floats, Motion

BIN_HZ = 0.125
FREQUENCIES_HZ = np.arange(0.25, 6.25, BIN_HZ)
BINS = len(FREQUENCIES_HZ)
PARTS = ("bounce", "sway")
SIGNALS = 4  # bounce, and the three axes of sway

_FRAME_SAMPLES = FRAME_S * MOTION_HZ
_HALF_FRAME = _FRAME_SAMPLES // 2
_FROM_MIDDLE_S = ((np.arange(_HALF_FRAME) + 0.5) / MOTION_HZ)[:, None]  # of the later half
_TAPERED_WAVES = np.cos(np.pi * _FROM_MIDDLE_S / FRAME_S) * np.exp(-2j * np.pi * _FROM_MIDDLE_S * FREQUENCIES_HZ)
_COSINES, _SINES = np.array([_TAPERED_WAVES.real, _TAPERED_WAVES.imag], np.float32) / _FRAME_SAMPLES

_SUM_BY_PART = np.array([[1, 0, 0, 0] * 2, [0, 1, 1, 1] * 2], np.float32)  # over real and imaginary, and the signals
_SUM_OVER_BINS = np.ones((BINS, 1), np.float32)
_NOISE_IN_BAND = NOISE_POWER / 10

_LAGS_S = np.arange(0.28, 2.1, 0.04)
_STEP_LAGS = int((_LAGS_S < 0.75).sum())  # the shorter lags are steps, and the longer ones strides
_POWER_TO_AUTOCORRELATION = np.cos(2 * np.pi * FREQUENCIES_HZ * _LAGS_S[:, None]).astype(np.float32)

_NEIGHBOURS_S = 4
_IS_NEIGHBOUR = (BETWEEN_FRAMES_S <= _NEIGHBOURS_S).astype(np.float32).T
_MEAN_OF_NEIGHBOURS = _IS_NEIGHBOUR / _IS_NEIGHBOUR.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Spectra:
    coefficients: Floats  # (window, real or imaginary, signal, frame, bin), in m/s²
    # (window, frame, part and bin): the fourth root of the bin's share of that part's power, which lifts weak harmonics
    compressed: Floats


def spectra_of(motion: Motion) -> Spectra:
    coefficients = fourier_coefficients(motion.bounce_and_sway)
    count = len(coefficients)
    compressed = np.empty((count, FRAMES_PER_WINDOW, len(PARTS), BINS), np.float32)
    for block in blocks(count):
        squares = np.square(coefficients[block]).reshape(-1, 2 * SIGNALS, FRAMES_PER_WINDOW * BINS)
        power = (_SUM_BY_PART @ squares).reshape(len(squares), -1, BINS)
        power *= 1 / (power @ _SUM_OVER_BINS + _NOISE_IN_BAND)
        compressed[block] = np.sqrt(np.sqrt(power)).reshape(len(power), len(PARTS), -1, BINS).swapaxes(1, 2)
    return Spectra(coefficients, compressed.reshape(count, FRAMES_PER_WINDOW, -1))


def fourier_coefficients(signals: Floats) -> Floats:
    """(window, real or imaginary, signal, frame, bin) from (signal, window, sample).

    The taper and the cosines are even about a frame's middle and the sines are odd, so folding there halves the work.
    """
    kinds, count, _ = signals.shape
    frames, rows = about_middles(signals, _FRAME_SAMPLES), kinds * FRAMES_PER_WINDOW
    coefficients = np.empty((count, 2, rows, BINS), np.float32)
    for block in blocks(count):
        later = frames[block, ..., _HALF_FRAME:].copy().reshape(-1, rows, _HALF_FRAME)
        earlier = frames[block, ..., _HALF_FRAME - 1 :: -1].copy().reshape(later.shape)
        np.matmul(later + earlier, _COSINES, out=coefficients[block, 0])
        np.matmul(later - earlier, _SINES, out=coefficients[block, 1])
    return coefficients.reshape(count, 2, kinds, FRAMES_PER_WINDOW, BINS)


SPECTRUM_NAMES = tuple(f"{part}_{frequency_hz:.3f}_hz" for part in PARTS for frequency_hz in FREQUENCIES_HZ)


def spectrum(spectra: Spectra) -> Group:
    """The fourth root of each frequency's share of the power."""
    return Group(SPECTRUM_NAMES, spectra.compressed)


def regularity(spectra: Spectra) -> Named:
    """The autocorrelation's highest value at a step's lag and at a stride's, and the likeness to nearby spectra."""
    count, rows = len(spectra.compressed), FRAMES_PER_WINDOW * len(PARTS)
    autocorrelation = np.empty((len(_LAGS_S), count, rows), np.float32)
    steadiness = np.empty((count, rows, 1), np.float32)
    for block in blocks(count):
        amplitude = np.square(spectra.compressed[block])
        power_share = np.square(amplitude).reshape(-1, rows, BINS)
        np.matmul(_POWER_TO_AUTOCORRELATION, power_share.swapaxes(1, 2), out=autocorrelation[:, block].swapaxes(0, 1))
        steadiness[block] = (amplitude * (_MEAN_OF_NEIGHBOURS @ amplitude)).reshape(-1, rows, BINS) @ _SUM_OVER_BINS
    measures = {
        "step_regularity": autocorrelation[:_STEP_LAGS].max(axis=0),
        "stride_regularity": autocorrelation[_STEP_LAGS:].max(axis=0),
        "steadiness": steadiness,
    }
    return {
        f"{part}_{measure}": values.reshape(count, -1, len(PARTS))[..., place]
        for measure, values in measures.items()
        for place, part in enumerate(PARTS)
    }
