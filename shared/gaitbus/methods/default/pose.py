"""The pose, by a small network on the harmonics, knocks and tilt of a window's walking.

The answer is `unknown` where the network is uncertain, or the movement is unlike all that the winning pose was trained
on, or a little of both. cards/pose.md is its card.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.epochs import NO_POSE, POSES, Epochs
from gaitbus.core.windows import Windows
from gaitbus.methods.arrays.network import softmax
from gaitbus.methods.default import format_1
from gaitbus.methods.default.features import Features
from gaitbus.methods.default.features.frames import EPOCH_FRAMES, frame_rates_hz, with_margins
from gaitbus.methods.default.features.motion import AXIS_PAIRS, TINY, Floats
from gaitbus.methods.default.model import Model, inputs_of, log_mahalanobis
from gaitbus.methods.weights import Weights


@dataclass(frozen=True, slots=True)
class PoseParameters:
    tilt_selectivity: float = 8  # a frame tilted 20 degrees away counts for 0.4, and one at 45 degrees for nothing
    # The next three together turn about 1 % of the right answers into `unknown`.
    least_probability: float = 0.45
    uncertainty_weight: float = 1.5
    most_novelty: float = 0.78


PARAMETERS = PoseParameters()

_TILT = [f"tilt.up_{pair}" for pair in AXIS_PAIRS]
# With these weights, the product of two frames' tilts is the squared cosine of the angle between their verticals.
_TILT_WEIGHTS = np.array([1 if first == second else 2 for first, second in AXIS_PAIRS.values()], np.float32)


@dataclass(frozen=True, slots=True)
class DefaultPose:
    model: Model

    def classify(self, windows: Windows, epochs: Epochs) -> NDArray[np.int8]:
        pose = np.full(epochs.walking.shape, NO_POSE, np.int8)  # as without gravity, of which a note has told already
        pose[windows.is_watch] = POSES.index("wrist")
        if (is_open := windows.has_gravity & ~windows.is_watch).any():
            pose[is_open] = self._by_network(windows, epochs)[is_open]
        return pose

    def _by_network(self, windows: Windows, epochs: Epochs) -> NDArray[np.intp]:
        p = PARAMETERS
        inputs = pose_inputs(self.model.inputs, windows, np.where(epochs.walking, epochs.cadence_spm, np.nan))
        probabilities = softmax(self.model.network(inputs))
        pose, top_probability = probabilities.argmax(axis=2), probabilities.max(axis=2)
        novelty = p.uncertainty_weight * (1 - top_probability) + self._log_mahalanobis(inputs, pose)
        pose[(top_probability < p.least_probability) | (novelty > p.most_novelty)] = POSES.index("unknown")
        return np.asarray(pose)

    def _log_mahalanobis(self, inputs: Floats, pose: NDArray[np.intp]) -> Floats:
        """The log of the squared distance, scaled to be under 0 for nine in ten of the pose's training rows."""
        distance = np.zeros(pose.shape, np.float32)
        for one in np.unique(pose):
            rows = np.flatnonzero((pose == one).any(axis=1))
            usual_range = self.model.arrays["centres"][one], self.model.arrays["whitening"][one]
            distance[rows] += (pose[rows] == one) * log_mahalanobis(inputs[rows], *usual_range)
        return distance


def pose_inputs(names: Sequence[str], windows: Windows, cadence_spm: NDArray[np.float64]) -> Floats:
    """(window, second, input). The cadence is NaN where there is no walking.

    Frames at a like tilt are pooled, so the pose does not flicker while the phone stays put, nor lag when it is moved.
    """
    features = Features.of(windows)
    tilt = features.table(_TILT)
    squared_cosine = (tilt[:, EPOCH_FRAMES] * _TILT_WEIGHTS) @ tilt.swapaxes(1, 2)
    walked = with_margins(cadence_spm > 0) * features.observed + TINY
    weights = np.exp(PARAMETERS.tilt_selectivity * (squared_cosine - 1)) * walked[:, None]
    return inputs_of(names, features, weights / weights.sum(axis=2, keepdims=True), frame_rates_hz(cadence_spm))


def load(weights: Weights) -> DefaultPose:
    return DefaultPose(Model(weights.read("pose_default"), format_1.POSE_INPUTS))
