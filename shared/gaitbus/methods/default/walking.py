"""The activity and step rate of each second, by three small networks in turn: gait, step rate and stairs.

Nothing that they see depends on how the device is turned. cards/walking.md is the card.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.epochs import DECIMALS, OTHER, RUN, STILL, Epochs
from gaitbus.core.windows import EPOCH_SECONDS, Windows
from gaitbus.methods.arrays.kernels import unnested
from gaitbus.methods.default import gait, stairs
from gaitbus.methods.default.features import Features
from gaitbus.methods.default.features.frames import EPOCH_FRAMES
from gaitbus.methods.default.features.motion import Floats
from gaitbus.methods.default.model import Model, inputs_of, log_mahalanobis
from gaitbus.methods.default.step_rate import StepRate
from gaitbus.methods.default.walking_of_0_1 import WalkingOf01
from gaitbus.methods.stages import Activities
from gaitbus.methods.weights import Arrays, Weights

UNFAMILIAR = (
    "Some movement counted as gait is unlike the gait that the model was trained on: its numbers are less sure."
)
UNSURE = "Some movement was counted as gait with low confidence. It may be cycling, exercise or a vehicle."
UNDECIDED = "Some steady, rhythmic movement was nearly taken for gait, and is not counted. It may be an unusual walk."


@dataclass(frozen=True, slots=True)
class WalkingParameters:
    still_mps2: float = 0.2  # root mean square. A second without gait is `still` under this, and else `other`
    noted_s: int = 6  # an epoch gets a note only for this many seconds: the ends of any walk are odd
    unsure_log_odds: float = 1.5  # a gait's probability of about four in five
    undecided_log_odds: float = -2  # a gait's probability of about one in eight
    steady_regularity: float = 0.4  # the bounce's autocorrelation at a stride's lag


PARAMETERS = WalkingParameters()

# Spread so that, if these clearly hold no gait, the others cannot make up a bout. The choice changes only the speed.
_TELLING_FRAMES = np.array([2, 3, 4, 6, 7, 9, 10, 11])
_ROUNDING_ALLOWANCE = 0.05  # in log odds: over a thousand times what the order of the sums changes


class DefaultWalking:
    tells_activity = True

    def __init__(self, parts: dict[str, Arrays]) -> None:
        self._gait, self._stairs, self._step_rate = (
            Model(parts["gait"]),
            Model(parts["stairs"]),
            StepRate(parts["rate"]),
        )
        self._usual = parts["usual"]
        self._usual_inputs: list[str] = self._usual["inputs"].tolist()

    def detect(self, windows: Windows, epochs: Epochs) -> Activities:
        features = Features.of(windows)
        steady = _is_steady(features)
        scores = self._scores(features, may_be_noted=steady.sum(axis=1) >= PARAMETERS.noted_s)
        log_odds = gait.smoothed(gait.gait_log_odds(scores), features, gait.PARAMETERS)
        gait_frames = gait.in_bouts(log_odds, features, gait.PARAMETERS)
        has_gait = gait_frames[:, EPOCH_FRAMES] & epochs.observed
        running = gait.is_running(scores, gait_frames)[:, EPOCH_FRAMES] & has_gait

        activity, cadence_spm = _still_or_other(features), np.full(has_gait.shape, np.nan)
        activity[running] = RUN
        unfamiliar = has_gait.copy()
        if len(rows := np.flatnonzero(has_gait.any(axis=1))):
            cadence_spm[rows] = 60 * self._step_rate(features[rows], gait_frames[rows])[:, EPOCH_FRAMES]
            unfamiliar[rows] &= self._is_unfamiliar(features[rows])
        # Rounded as the later stages get it, so that they share the harmonics that are computed here.
        walking_spm = np.where(has_gait & ~running, cadence_spm, np.nan).round(DECIMALS["cadence_spm"])
        if len(rows := np.flatnonzero((walking_spm > 0).any(axis=1))):
            kind = stairs.kind_of_walking(self._stairs, features[rows], walking_spm[rows])
            activity[rows] = np.where(walking_spm[rows] > 0, kind, activity[rows])

        _note_doubts(epochs, log_odds[:, EPOCH_FRAMES], has_gait, steady, unfamiliar)
        return Activities(np.where(has_gait, cadence_spm, np.nan), activity)

    def _scores(self, features: Features, may_be_noted: NDArray[np.bool_]) -> Floats:
        """The gait network's outputs. Where a few frames rule out both a bout and a note, they say NO_GAIT throughout.

        Most of a day's movement is of that kind, and so is spared the other frames.
        """
        reading = self._gait.reading(features, features.surroundings)
        screened = np.flatnonzero(~may_be_noted)
        at_most = np.full((*features.observed.shape, 1), np.inf, np.float32)
        telling = gait.gait_log_odds(reading.rough_outputs(screened, _TELLING_FRAMES))
        at_most[screened[:, None], _TELLING_FRAMES] = telling + _ROUNDING_ALLOWANCE
        at_best = gait.in_bouts(gait.smoothed(at_most, features, gait.PARAMETERS), features, gait.PARAMETERS)
        rows = np.flatnonzero(may_be_noted | at_best[:, EPOCH_FRAMES].any(axis=1))
        scores = np.zeros((*features.observed.shape, len(gait.CLASSES)), np.float32)
        scores[..., gait.NO_GAIT] = gait.PARAMETERS.most_log_odds
        scores[rows] = reading.outputs(rows)
        return scores

    def _is_unfamiliar(self, features: Features) -> NDArray[np.bool_]:
        described = inputs_of(self._usual_inputs, features, features.surroundings)[:, EPOCH_FRAMES]
        return log_mahalanobis(described, self._usual["centre"], self._usual["whitening"]) > 0


def _is_steady(features: Features) -> NDArray[np.bool_]:
    return features.table(["regularity.bounce_stride_regularity"])[:, EPOCH_FRAMES, 0] > PARAMETERS.steady_regularity


def _note_doubts(
    epochs: Epochs,
    log_odds: Floats,
    has_gait: NDArray[np.bool_],
    steady: NDArray[np.bool_],
    unfamiliar: NDArray[np.bool_],
) -> None:
    """All are shaped (window, second)."""
    p = PARAMETERS
    undecided = steady & (log_odds > p.undecided_log_odds) & epochs.observed & ~has_gait
    unsure = has_gait & (log_odds < p.unsure_log_odds)
    for seconds, note in ((unfamiliar, UNFAMILIAR), (unsure, UNSURE), (undecided, UNDECIDED)):
        epochs.note(seconds.sum(axis=1) >= p.noted_s, note)


def _still_or_other(features: Features) -> NDArray[np.int8]:
    power = features.moments.in_second["bounce_power"] + features.moments.in_second["sway_power"]
    return np.where(power[:, EPOCH_SECONDS] < PARAMETERS.still_mps2**2, STILL, OTHER).astype(np.int8)


def load(weights: Weights) -> DefaultWalking | WalkingOf01:
    arrays = weights.read("walking_default")
    return DefaultWalking(unnested(arrays)) if "gait.inputs" in arrays else WalkingOf01(arrays, weights)
