"""The pose, by a small network on each frame's movement and tilt, with the frames of a window voting together.

models/pose_default.md is its card.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import NO_POSE, POSES, Epochs
from gaitbus.models import Weights
from gaitbus.models.network import Network, softmax
from gaitbus.signal.gait_features import EPOCH_FRAMES, Frames, frames_of, with_margins
from gaitbus.signal.motion import Floats
from gaitbus.signal.windows import Windows

_LEAST_CHANCE = 0.5

# With these weights, the product of two frames' tilts is the squared cosine of the angle between their verticals.
_TILT_WEIGHTS = np.array([1, 2, 2, 1, 2, 1], np.float32)


@dataclass(frozen=True, slots=True)
class NetworkPose:
    network: Network

    def classify(self, windows: Windows, epochs: Epochs) -> NDArray[np.int8]:
        chances = self.chances(windows.derived(frames_of), epochs.walking)
        pose = np.where(chances.max(axis=2) >= _LEAST_CHANCE, chances.argmax(axis=2), POSES.index("unknown"))
        pose[~windows.has_gravity] = NO_POSE  # the cutting has left a note
        pose[windows.is_watch] = POSES.index("wrist")
        return pose.astype(np.int8)

    def chances(self, frames: Frames, walking: NDArray[np.bool_]) -> Floats:
        """Frames at a like tilt share their votes: no flicker while the phone stays put, and no lag when it moves."""
        tilt = np.ascontiguousarray(frames["tilt"][..., :6])
        cosine2 = (tilt[:, EPOCH_FRAMES] * _TILT_WEIGHTS) @ tilt.swapaxes(1, 2)
        voice = np.exp(8 * (cosine2 - 1)) * (with_margins(walking) * frames["seen"] + np.float32(1e-4))[:, None]
        votes = voice @ softmax(self.network(pose_inputs(frames)))
        return np.asarray(votes / votes.sum(axis=2, keepdims=True))


def pose_inputs(frames: Frames) -> Floats:
    return np.concatenate([frames["spectra"], frames["shape"], frames["tilt"]], axis=2)


def load(weights: Weights) -> NetworkPose:
    return NetworkPose(Network(weights.read("pose_default")))
