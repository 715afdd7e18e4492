"""What happens within a second or so of the frame's middle, which places the ends of a short or halting walk."""

from __future__ import annotations

import numpy as np

from gaitbus.methods.arrays.blocks import blocks
from gaitbus.methods.default.features.frames import FRAMES_PER_WINDOW, about_middles
from gaitbus.methods.default.features.group import Group
from gaitbus.methods.default.features.motion import MOTION_HZ, NOISE_POWER, Motion

SHORT_FRAME_S = 2
SHORT_FREQUENCIES_HZ = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8)

PARTS = ("bounce", "sway")
NAMES = tuple(f"{part}_{frequency_hz:.1f}_hz" for part in PARTS for frequency_hz in SHORT_FREQUENCIES_HZ)

_SAMPLES = SHORT_FRAME_S * MOTION_HZ
_FROM_MIDDLE_S = ((np.arange(_SAMPLES) + 0.5) / MOTION_HZ - SHORT_FRAME_S / 2)[:, None]
_WAVES = np.cos(np.pi * _FROM_MIDDLE_S / SHORT_FRAME_S) ** 2 * np.exp(
    -2j * np.pi * _FROM_MIDDLE_S * SHORT_FREQUENCIES_HZ
)
_FOURIER = np.hstack([_WAVES.real, _WAVES.imag]).astype(np.float32) / _SAMPLES
_REAL_PLUS_IMAGINARY = np.kron(np.eye(len(PARTS)).repeat(2, axis=0), np.eye(len(SHORT_FREQUENCIES_HZ))).astype(
    np.float32
)
_NOISE_IN_BAND = NOISE_POWER / 100


def short_spectrum(motion: Motion) -> Group:
    """The log power of bounce and of sway at each frequency, under a Hann window of 2 s."""
    stretches = about_middles(motion.bounce_and_sway, _SAMPLES)
    count, signals = stretches.shape[:2]
    squares = np.empty((count, signals * FRAMES_PER_WINDOW, _FOURIER.shape[1]), np.float32)
    for block in blocks(count):
        np.square(stretches[block].reshape(-1, signals * FRAMES_PER_WINDOW, _SAMPLES) @ _FOURIER, out=squares[block])
    of_bounce, of_x, of_y, of_z = squares.reshape(count, signals, FRAMES_PER_WINDOW, -1).swapaxes(0, 1)
    power = np.concatenate([of_bounce, of_x + of_y + of_z], axis=2) @ _REAL_PLUS_IMAGINARY
    return Group(NAMES, np.log(power + _NOISE_IN_BAND))
