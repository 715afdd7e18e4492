"""Walking, by a small network on the spectra and waveform of the 4 s around each second.

Nothing that it sees depends on how the device is turned. models/walking_default.md is its card.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.models import Weights
from gaitbus.models.network import Network
from gaitbus.signal.gait_features import EPOCH_FRAMES, FRAMES, Frames, frames_of
from gaitbus.signal.motion import TINY, Floats
from gaitbus.signal.windows import Windows
from gaitbus.steps._rhythm import step_hz

_SMOOTHING = np.maximum(4 - abs(np.subtract.outer(np.arange(FRAMES), np.arange(FRAMES))), 0).astype(np.float32)
_SURE = 4  # log odds are held within this, so that one certain second cannot outvote its neighbours
_STILL_MPS2 = 0.1


@dataclass(frozen=True, slots=True)
class NetworkWalking:
    network: Network
    rhythm: Network

    def detect(self, windows: Windows, epochs: Epochs) -> NDArray[np.float64]:
        frames = windows.derived(frames_of)
        seen = (frames["seen"] >= 0.4)[..., None].astype(np.float32)
        log_odds = self.network(walking_inputs(frames, windows.is_watch)).clip(-_SURE, _SURE)
        smooth = (_SMOOTHING @ (log_odds * seen)) / (_SMOOTHING @ seen + TINY)
        walking = _in_runs_of_three((smooth[..., 0] > 0) & (frames["bounce_mps2"] > _STILL_MPS2))
        cadence_spm = np.full(walking.shape, np.nan)
        rows = np.flatnonzero(walking.any(axis=1))
        cadence_spm[rows] = 60 * step_hz(self.rhythm, frames[rows], walking[rows])
        return np.where(walking, cadence_spm, np.nan)[:, EPOCH_FRAMES]


def walking_inputs(frames: Frames, is_watch: NDArray[np.bool_]) -> Floats:
    watch = np.broadcast_to(is_watch[:, None, None], (*frames["shape"].shape[:2], 1))
    return np.concatenate([frames["spectra"], frames["shape"], frames["envelope"], watch], axis=2, dtype=np.float32)


def _in_runs_of_three(marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    middles = np.pad(marks[:, :-2] & marks[:, 1:-1] & marks[:, 2:], ((0, 0), (2, 2)))
    return middles[:, :-2] | middles[:, 1:-1] | middles[:, 2:]


def load(weights: Weights) -> NetworkWalking:
    return NetworkWalking(Network(weights.read("walking_default")), Network(weights.read("steps_default")))
