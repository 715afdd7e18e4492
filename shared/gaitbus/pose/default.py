"""The pose, by a small network on each frame's harmonics and tilt, with the frames of a window voting together.

The answer is `unknown` where the vote is split, or where the movement is unlike all that the winning pose was
trained on. models/pose_default.md is its card.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import NO_POSE, POSES, Epochs
from gaitbus.models import Arrays, Weights
from gaitbus.models.network import Network, softmax
from gaitbus.signal.gait_features import EPOCH_FRAMES, Frames, frames_of, with_margins
from gaitbus.signal.harmonics import harmonic_features
from gaitbus.signal.motion import TINY, Floats
from gaitbus.signal.windows import Windows

# Each of these takes away under 1 % of the right answers.
_LEAST_CHANCE = 0.45
_MOST_STRANGENESS = 0.45

# With these weights, the product of two frames' tilts is the squared cosine of the angle between their verticals.
_TILT_WEIGHTS = np.array([1, 2, 2, 1, 2, 1], np.float32)


@dataclass(frozen=True, slots=True)
class NetworkPose:
    model: Arrays

    def classify(self, windows: Windows, epochs: Epochs) -> NDArray[np.int8]:
        frames, step_hz = windows.derived(frames_of), with_margins(np.nan_to_num(epochs.cadence_spm / 60, nan=1))
        inputs = pose_inputs(frames, harmonic_features(frames, step_hz.astype(np.float32)))
        voices = _voices(frames, epochs.walking)
        chances = voices @ softmax(Network(self.model)(inputs))
        pose = chances.argmax(axis=2)
        doubtful = (chances.max(axis=2) < _LEAST_CHANCE) | self._is_strange(inputs, voices, pose)
        pose[doubtful] = POSES.index("unknown")
        pose[~windows.has_gravity] = NO_POSE  # the cutting has left a note
        pose[windows.is_watch] = POSES.index("wrist")
        return np.asarray(pose, np.int8)

    def _is_strange(self, inputs: Floats, voices: Floats, pose: NDArray[np.intp]) -> NDArray[np.bool_]:
        """By the log of the squared Mahalanobis distance, scaled to be under 0 for nine in ten training frames."""
        strange = np.zeros(pose.shape, bool)
        for one in np.unique(pose):
            rows = np.flatnonzero((pose == one).any(axis=1))
            whitened = (inputs[rows] - self.model["centres"][one]) @ self.model["whitening"][one]
            strangeness = voices[rows] @ np.log(np.square(whitened).sum(axis=2, keepdims=True) + TINY)
            strange[rows] |= (pose[rows] == one) & (strangeness[..., 0] > _MOST_STRANGENESS)
        return strange


def pose_inputs(frames: Frames, harmonics: Floats) -> Floats:
    return np.concatenate([frames["shape"], frames["tilt"], harmonics], axis=2)


def _voices(frames: Frames, walking: NDArray[np.bool_]) -> Floats:
    """(window, second, frame). Frames at a like tilt share votes: no flicker at rest, and no lag after a move."""
    tilt = np.ascontiguousarray(frames["tilt"][..., :6])
    cosine2 = (tilt[:, EPOCH_FRAMES] * _TILT_WEIGHTS) @ tilt.swapaxes(1, 2)
    voices = np.exp(8 * (cosine2 - 1)) * (with_margins(walking) * frames["seen"] + TINY)[:, None]
    return np.asarray(voices / voices.sum(axis=2, keepdims=True))


def load(weights: Weights) -> NetworkPose:
    return NetworkPose(weights.read("pose_default"))
