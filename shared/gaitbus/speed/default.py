"""Speed as cadence times a step length, which a physical law gives roughly and the signal corrects.

models/speed_default.md is its card.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitbus._lacking import height_m
from gaitbus.calibration import personal_factor
from gaitbus.epochs import Epochs
from gaitbus.models import Arrays, Weights
from gaitbus.signal.gait_features import BIN_HZ, EPOCH_FRAMES, FRAMES, FREQUENCIES_HZ, Frames, frames_of, with_margins
from gaitbus.signal.motion import TINY, Floats
from gaitbus.signal.windows import Windows

REFERENCE_HEIGHT_M = 1.72
STEP_OVER_HEIGHT = (0.14, 0.56)  # from a shuffle to the longest step short of a run
FASTEST_MPS = 2.5

BOUNDED = "Some walking lay outside the paces that the speed model was trained on; its step length is held at the edge."

_HARMONICS = np.array([0.5, 1, 1.5, 2, 3])
_NEARBY = np.exp(-0.5 * (np.subtract.outer(np.arange(FRAMES), np.arange(FRAMES)) / 3) ** 2).astype(np.float32)


@dataclass(frozen=True, slots=True)
class StepLengthSpeed:
    model: Arrays

    def speed_mps(self, windows: Windows, epochs: Epochs) -> NDArray[np.float64]:
        step_hz, height = epochs.cadence_spm / 60, height_m(windows.people, epochs)
        inputs = speed_inputs(windows.derived(frames_of), step_hz)
        within = np.clip(inputs, self.model["lowest"], self.model["highest"])
        log_share = (basis(self.model, within) @ self.model["coefficients"])[..., 0]
        free_m = np.exp(log_share.astype(float)) * by_stature(height)
        step_m = np.clip(free_m, STEP_OVER_HEIGHT[0] * height, STEP_OVER_HEIGHT[1] * height)
        speed_mps = step_m * step_hz * personal_factor(windows.people, epochs, "speed.default")

        given = epochs.walking & windows.has_gravity[:, None]  # without gravity, the cutting has left a note
        outside = (within[..., 0] != inputs[..., 0]) | (step_m != free_m) | (speed_mps > FASTEST_MPS)
        epochs.note((given & outside).any(axis=1), BOUNDED)
        return np.where(given, np.minimum(speed_mps, FASTEST_MPS), np.nan)


def by_stature(height: NDArray[np.float64]) -> NDArray[np.float64]:
    """At one cadence, a taller person's step is longer by a little more than their height."""
    return np.asarray((height / REFERENCE_HEIGHT_M) ** 1.2)


def speed_inputs(frames: Frames, step_hz: NDArray[np.float64]) -> Floats:
    """(window, second, input): the log cadence first, then the gait's size and shape over the walking nearby."""
    known = with_margins(step_hz > 0)
    log_hz = np.log(np.where(known, with_margins(step_hz), 1)).astype(np.float32)[..., None]
    bins = np.rint((np.exp(log_hz) * _HARMONICS - FREQUENCIES_HZ[0]) / BIN_HZ).clip(0, len(FREQUENCIES_HZ) - 1)
    both = np.concatenate([bins, bins + len(FREQUENCIES_HZ)], axis=2).astype(np.intp)
    shape = frames["shape"]
    sizes = shape[..., :2].repeat(len(_HARMONICS), axis=2)
    harmonics = 2 * np.log(np.take_along_axis(frames["spectra"], both, axis=2) + np.float32(0.05)) + sizes / 2
    weights = _NEARBY[EPOCH_FRAMES] * (known * frames["seen"])[:, None]
    weights /= weights.sum(axis=2, keepdims=True) + TINY
    means = weights @ np.concatenate([log_hz, log_hz * log_hz, harmonics, shape], axis=2)
    means[..., 1] = np.log(np.maximum(means[..., 1] - means[..., 0] ** 2, 0) + np.float32(2e-4))
    return np.asarray(means)


def basis(model: Arrays, inputs: Floats) -> Floats:
    """A constant, the inputs, and random waves of them, on which a ridge regression acts as a Gaussian process."""
    standard = (inputs - model["mean"]) / model["spread"]
    waves = np.cos(standard @ model["directions"] + model["phases"])
    return np.concatenate([np.ones_like(standard[..., :1]), standard, waves], axis=2)


def load(weights: Weights) -> StepLengthSpeed:
    return StepLengthSpeed(weights.read("speed_default"))
