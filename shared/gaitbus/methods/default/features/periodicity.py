"""How well the whole window repeats after each lag. A very slow stride lasts 3 s, which a frame of 4 s cannot show.

Every frame of a window has the same values.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from gaitbus.core.windows import WINDOW_S
from gaitbus.methods.default.features.frames import FRAMES_PER_WINDOW
from gaitbus.methods.default.features.group import Group
from gaitbus.methods.default.features.motion import MOTION_HZ, NOISE_POWER, Floats, Motion

LAGS_S = np.geomspace(0.5, 4.3, 28)
PARTS = ("bounce", "sway", "impacts")
NAMES = tuple(f"{part}_after_{lag_s:.2f}_s" for part in PARTS for lag_s in LAGS_S)

_LAG_SPREAD = 0.04  # the correlation is averaged over this share of the lag, since no two strides last alike
_BAND_HZ = (0.15, 8)

_SAMPLES = WINDOW_S * MOTION_HZ
_TAPER = (np.sin(np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES) / _SAMPLES).astype(np.float32)
_BINS = slice(*(round(edge_hz * WINDOW_S) for edge_hz in _BAND_HZ))
_PHASE_RAD = 2 * np.pi * fft.rfftfreq(_SAMPLES, 1 / MOTION_HZ)[_BINS, None] * LAGS_S
_TO_POWER = np.exp(-0.5 * np.square(np.minimum(_PHASE_RAD * _LAG_SPREAD, 6))).astype(np.float32)
_TO_COVARIANCE = (_TO_POWER * np.cos(_PHASE_RAD)).astype(np.float32)
_NOISE_IN_BAND = NOISE_POWER / 30


def periodicity(motion: Motion) -> Group:
    """The autocorrelation of what is slow enough to repeat at each lag. `impacts` is the size of the bounce's jerk."""
    impacts = abs(motion.jerk)
    impacts -= motion.observed * (impacts.sum(axis=1) / (motion.observed.sum(axis=1) + 1))[:, None]
    of_bounce, of_x, of_y, of_z = _power_spectrum(motion.bounce_and_sway)
    power = np.stack([of_bounce, of_x + of_y + of_z, _power_spectrum(impacts)], axis=1)
    correlation = (power @ _TO_COVARIANCE) / (power @ _TO_POWER + _NOISE_IN_BAND)
    return Group(NAMES, correlation.reshape(len(power), 1, -1).repeat(FRAMES_PER_WINDOW, axis=1))


def _power_spectrum(signals: Floats) -> Floats:
    spectrum = fft.rfft(signals * _TAPER)[..., _BINS]
    return np.asarray(np.square(spectrum.real) + np.square(spectrum.imag))
