"""The spectra of bounce and sway in each frame, and how regular they show the movement to be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitbus.methods.default.features.frames import BETWEEN_FRAMES_S, FRAME_S, FRAMES_PER_WINDOW, Named, about_middles
from gaitbus.methods.default.features.group import Group
from gaitbus.methods.default.features.motion import MOTION_HZ, NOISE_POWER, Floats, Motion

BIN_HZ = 0.125
FREQUENCIES_HZ = np.arange(0.25, 6.25, BIN_HZ)
BINS = len(FREQUENCIES_HZ)
PARTS = ("bounce", "sway")
SIGNALS = 4  # bounce, and the three axes of sway

_FRAME_SAMPLES = FRAME_S * MOTION_HZ
_FROM_MIDDLE_S = ((np.arange(_FRAME_SAMPLES) + 0.5) / MOTION_HZ - FRAME_S / 2)[:, None]
_TAPERED_WAVES = np.cos(np.pi * _FROM_MIDDLE_S / FRAME_S) * np.exp(-2j * np.pi * _FROM_MIDDLE_S * FREQUENCIES_HZ)
_FOURIER = np.stack([_TAPERED_WAVES.real, _TAPERED_WAVES.imag]).astype(np.float32) / _FRAME_SAMPLES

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
    power_share: Floats  # (window, part, frame, bin): of that part's power in the frame
    amplitude: Floats  # the square root of that
    compressed: Floats  # (window, frame, part and bin): the square root again, which lifts the weak harmonics


def spectra_of(motion: Motion) -> Spectra:
    count = len(motion.bounce)
    coefficients = fourier_coefficients(motion.bounce_and_sway)
    power = (_SUM_BY_PART @ np.square(coefficients).reshape(count, 2 * SIGNALS, -1)).reshape(count, -1, BINS)
    share = np.asarray(power * (1 / (power @ _SUM_OVER_BINS + _NOISE_IN_BAND)), np.float32)
    share = share.reshape(count, len(PARTS), -1, BINS)
    amplitude = np.sqrt(share)
    return Spectra(
        coefficients, share, amplitude, np.sqrt(amplitude).swapaxes(1, 2).reshape(count, -1, len(PARTS) * BINS)
    )


def fourier_coefficients(signals: Floats) -> Floats:
    """(window, real or imaginary, signal, frame, bin) from (signal, window, sample)."""
    kinds, count, _ = signals.shape
    rows = about_middles(signals, _FRAME_SAMPLES)[:, None]
    return np.asarray(rows @ _FOURIER, np.float32).reshape(count, 2, kinds, FRAMES_PER_WINDOW, BINS)


SPECTRUM_NAMES = tuple(f"{part}_{frequency_hz:.3f}_hz" for part in PARTS for frequency_hz in FREQUENCIES_HZ)


def spectrum(spectra: Spectra) -> Group:
    """The fourth root of each frequency's share of the power."""
    return Group(SPECTRUM_NAMES, spectra.compressed)


def regularity(spectra: Spectra) -> Named:
    """The autocorrelation's highest value at a step's lag and at a stride's, and the likeness to nearby spectra."""
    count = len(spectra.amplitude)
    by_lag = _POWER_TO_AUTOCORRELATION @ spectra.power_share.reshape(count, -1, BINS).swapaxes(1, 2)
    autocorrelation = np.ascontiguousarray(by_lag.swapaxes(0, 1))
    likeness = spectra.amplitude * (_MEAN_OF_NEIGHBOURS @ spectra.amplitude)
    measures = {
        "step_regularity": autocorrelation[:_STEP_LAGS].max(axis=0),
        "stride_regularity": autocorrelation[_STEP_LAGS:].max(axis=0),
        "steadiness": likeness.reshape(count, -1, BINS) @ _SUM_OVER_BINS,
    }
    return {
        f"{part}_{measure}": values.reshape(count, len(PARTS), -1)[:, place]
        for measure, values in measures.items()
        for place, part in enumerate(PARTS)
    }
