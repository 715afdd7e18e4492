"""How far the device rises and falls in a step.

The body vaults over the standing leg like an inverted pendulum, so its rise grows with the square of the step's length.
"""

from __future__ import annotations

import numpy as np

from gaitbus.methods.default.features.frames import Named
from gaitbus.methods.default.features.motion import Floats, Motion
from gaitbus.methods.default.features.spectra import FREQUENCIES_HZ, Spectra, fourier_coefficients

_INTEGRATED_TWICE = ((2 * np.pi * FREQUENCIES_HZ) ** -4).astype(np.float32)  # turns a power in (m/s²)² into m²
_LEAST_M2 = np.float32(2e-8)

# Below the step lie the stride's sway and the hand's drift, which integrating twice would blow up. So the filter stops
# what is under this share of the step rate, and passes all from 0.2 above it.
_STOPPED_SHARE, _RAMP = 0.6, 0.2
_STEP_WIDTH = 0.15  # of the band about the step rate, as a share of it


def rise(motion: Motion, spectra: Spectra, step_hz: Floats) -> Named:
    """The log mean square of the displacement, from the magnitude and from the vertical acceleration.

    `log_at_step` leaves out the overtones, and the difference between left and right.
    """
    over_step_rate = FREQUENCIES_HZ.astype(np.float32) / step_hz[..., None]
    passed = np.clip((over_step_rate - _STOPPED_SHARE) / _RAMP, 0, 1) * _INTEGRATED_TWICE
    bounce_m2 = _power_of_first(spectra.coefficients) * passed
    vertical_m2 = _power_of_first(fourier_coefficients(motion.vertical[None])) * passed
    near_step = np.exp(-0.5 * np.square(np.minimum(abs(over_step_rate - 1) / _STEP_WIDTH, 6)))
    return {
        "log_by_bounce": np.log(bounce_m2.sum(axis=2) + _LEAST_M2),
        "log_by_vertical": np.log(vertical_m2.sum(axis=2) + _LEAST_M2),
        "log_at_step": np.log((vertical_m2 * near_step).sum(axis=2) + _LEAST_M2),
    }


def _power_of_first(coefficients: Floats) -> Floats:
    """Of the first signal, which in Spectra is the bounce."""
    real, imaginary = coefficients[:, :, 0].swapaxes(0, 1)
    return np.asarray(np.square(real) + np.square(imaginary))
