"""How well the whole window repeats after each lag. A very slow stride lasts 3 s, which a frame of 4 s cannot show.

Every frame of a window has the same values.
"""

from __future__ import annotations

import numpy as np

from gaitbus.core.windows import WINDOW_S
from gaitbus.methods.arrays.blocks import blocks
from gaitbus.methods.default.features.group import Group
from gaitbus.methods.default.features.motion import MOTION_HZ, NOISE_POWER, Floats, Motion, row_by_row

LAGS_S = np.geomspace(0.5, 4.3, 28)
PARTS = ("bounce", "sway", "impacts")
NAMES = tuple(f"{part}_after_{lag_s:.2f}_s" for part in PARTS for lag_s in LAGS_S)

_LAG_SPREAD = 0.04  # the correlation is averaged over this share of the lag, since no two strides last alike
_BAND_HZ = (0.15, 8)

_SAMPLES = WINDOW_S * MOTION_HZ
_TAPER = np.sin(np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES).astype(np.float32)
_BINS = slice(*(round(edge_hz * WINDOW_S) for edge_hz in _BAND_HZ))
_PHASE_RAD = 2 * np.pi * np.fft.rfftfreq(_SAMPLES, 1 / MOTION_HZ)[_BINS, None] * LAGS_S
_TO_POWER = np.exp(-0.5 * np.square(np.minimum(_PHASE_RAD * _LAG_SPREAD, 6)))
_TO_COVARIANCE_AND_POWER = np.asfortranarray(np.hstack([_TO_POWER * np.cos(_PHASE_RAD), _TO_POWER]), np.float32)
_NOISE_IN_BAND = NOISE_POWER / 30


def periodicity(motion: Motion) -> Group:
    """The autocorrelation of what is slow enough to repeat at each lag. `impacts` is the size of the bounce's jerk."""
    impacts = abs(motion.jerk)
    impacts -= motion.observed * (impacts.sum(axis=1) / (motion.observed.sum(axis=1) + 1))[:, None]
    power = np.empty((len(impacts), len(PARTS), len(_TO_POWER)), np.float32)
    for block in blocks(len(impacts)):
        signals = np.concatenate([motion.bounce_and_sway[:, block], impacts[None, block]])
        of_bounce, of_x, of_y, of_z, of_impacts = _power_spectrum(signals)
        np.stack([of_bounce, of_x + of_y + of_z, of_impacts], axis=1, out=power[block])
    covariance, slow_power = np.split(row_by_row(power, _TO_COVARIANCE_AND_POWER), 2, axis=2)
    return Group(NAMES, (covariance / (slow_power + _NOISE_IN_BAND)).reshape(len(power), 1, -1))


def _power_spectrum(signals: Floats) -> Floats:
    squares = np.square(np.fft.rfft(signals * _TAPER, norm="forward")[..., _BINS].view(np.float32))
    return np.asarray(squares[..., ::2] + squares[..., 1::2])
