"""Where the phone is carried, and what is usual for each pose."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaitbus.epochs import NO_POSE, POSES
from gaitbus.models import Arrays
from gaitbus.pose.default import pose_inputs
from gaitbus.signal.motion import Floats
from gaitbus.training.corpus import NOT_FOR_POSE, Corpus
from gaitbus.training.fitting import CannotFitError
from gaitbus.training.lessons import lessons_from
from gaitbus.training.networks import fit_classifier, shared_out

# Roughly how common each is. Few phones are strapped on or in a breast pocket, so those must win clearly.
_SHARES = {"trousers": 2, "bag": 1.5, "chest": 0.2, "waist": 0.15, "arm": 0.2}


def fit(corpus: Corpus, seed: int) -> Arrays:
    lack = "it needs walks with at least two known placements"
    lessons = lessons_from(corpus, seed, _shows_pose, lack)
    labels, inputs = lessons.labels, pose_inputs(lessons.frames, lessons.frames["harmonics"])[:, 0]
    if labels.placement.nunique() < 2 or labels.pose.nunique() < 2:
        raise CannotFitError(lack)
    weights = shared_out(labels, "pose", {POSES.index(name): share for name, share in _SHARES.items()})
    weights = weights * np.where(labels.is_watch | (labels.activity != "walk"), 0.3, 1)
    pose, every = labels.pose.to_numpy(), np.arange(len(POSES))
    network = fit_classifier(inputs, pose, weights, hidden=(128, 64), draws=1_000_000, seed=seed, blur=0.4, known=every)
    return network | _usual_ranges(inputs, pose)


def _shows_pose(labels: pd.DataFrame) -> pd.Series[bool]:
    return labels.walking & (labels.pose != NO_POSE) & ~labels.data_set.isin(NOT_FOR_POSE)


def _usual_ranges(inputs: Floats, pose: NDArray[Any]) -> Arrays:
    """A centre and a whitening matrix for each pose. Everything is far from a pose with too few examples."""
    centres = np.zeros((len(POSES), inputs.shape[1]), np.float32)
    whitening = np.tile(np.eye(inputs.shape[1], dtype=np.float32), (len(POSES), 1, 1))
    floor = np.diag(0.02 * inputs.var(axis=0, dtype=float) + 1e-4)
    for one in np.flatnonzero(np.bincount(pose) > 10):
        own = inputs[pose == one]
        centres[one], matrix = own.mean(axis=0, dtype=float), np.linalg.cholesky(np.linalg.inv(np.cov(own.T) + floor))
        whitening[one] = matrix / np.sqrt(np.quantile(np.square((own - centres[one]) @ matrix).sum(axis=1), 0.9))
    return {"centres": centres, "whitening": whitening}
