"""Speed as cadence times a step length, which follows from height, cadence and the size and shape of the signal.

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
from gaitbus.signal.gait_features import EPOCH_FRAMES, FRAMES, Frames, frames_of, with_margins
from gaitbus.signal.harmonics import harmonic_sizes
from gaitbus.signal.motion import TINY, Floats
from gaitbus.signal.windows import Windows

REFERENCE_HEIGHT_M = 1.72
STEP_OVER_HEIGHT = (0.14, 0.56)  # from a shuffle to the longest step short of a run
FASTEST_MPS = 2.5

BOUNDED = "Some walking lay outside the paces that the speed model was trained on; its step length is held at the edge."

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
    """(window, second, input): over the walking nearby, the log cadence and its spread, then size and shape."""
    known = with_margins(step_hz > 0)
    by_frame_hz = np.where(known, with_margins(step_hz), 1).astype(np.float32)
    log_hz, sizes = np.log(by_frame_hz)[..., None], harmonic_sizes(frames, by_frame_hz)
    weights = _NEARBY[EPOCH_FRAMES] * (known * frames["seen"])[:, None]
    weights /= weights.sum(axis=2, keepdims=True) + TINY
    means = weights @ np.concatenate([log_hz, log_hz * log_hz, sizes, frames["shape"]], axis=2)
    means[..., 1] = np.log(np.maximum(means[..., 1] - means[..., 0] ** 2, 0) + np.float32(2e-4))
    return np.asarray(means)


def basis(model: Arrays, inputs: Floats) -> Floats:
    """A constant, the inputs, and random waves of them: a ridge regression on these is a Gaussian process."""
    standard = (inputs - model["mean"]) / model["spread"]
    waves = np.cos(standard @ model["directions"] + model["phases"])
    return np.concatenate([np.ones_like(standard[..., :1]), standard, waves], axis=2)


def load(weights: Weights) -> StepLengthSpeed:
    return StepLengthSpeed(weights.read("speed_default"))
