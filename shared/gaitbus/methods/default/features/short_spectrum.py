"""What happens within a second or so of the frame's middle, which places the ends of a short or halting walk."""

from __future__ import annotations

import numpy as np

from gaitbus.methods.default.features.frames import FRAMES_PER_WINDOW, Named, about_middles
from gaitbus.methods.default.features.motion import MOTION_HZ, NOISE_POWER, Motion

SHORT_FRAME_S = 2
SHORT_FREQUENCIES_HZ = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8)

PARTS = ("bounce", "sway")
NAMES = [f"{part}_{frequency_hz:.1f}_hz" for part in PARTS for frequency_hz in SHORT_FREQUENCIES_HZ]

_SAMPLES = SHORT_FRAME_S * MOTION_HZ
_FROM_MIDDLE_S = ((np.arange(_SAMPLES) + 0.5) / MOTION_HZ - SHORT_FRAME_S / 2)[:, None]
_WAVES = np.cos(np.pi * _FROM_MIDDLE_S / SHORT_FRAME_S) ** 2 * np.exp(
    -2j * np.pi * _FROM_MIDDLE_S * SHORT_FREQUENCIES_HZ
)
_FOURIER = np.hstack([_WAVES.real, _WAVES.imag]).astype(np.float32) / _SAMPLES
_NOISE_IN_BAND = NOISE_POWER / 100


def short_spectrum(motion: Motion) -> Named:
    """The log power of bounce and of sway at each frequency, under a Hann window of 2 s."""
    squares = np.square(about_middles(motion.bounce_and_sway, _SAMPLES) @ _FOURIER)
    by_signal = squares.reshape(len(squares), -1, FRAMES_PER_WINDOW, 2, len(SHORT_FREQUENCIES_HZ))
    real, imaginary = by_signal.transpose(3, 1, 4, 0, 2).copy()
    of_bounce, of_x, of_y, of_z = real + imaginary
    return dict(zip(NAMES, np.log(np.concatenate([of_bounce, of_x + of_y + of_z]) + _NOISE_IN_BAND), strict=True))
