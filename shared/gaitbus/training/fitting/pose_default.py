"""Where the phone is carried."""

import numpy as np
import pandas as pd

from gaitbus.epochs import NO_POSE, POSES
from gaitbus.models import Arrays
from gaitbus.pose.default import pose_inputs
from gaitbus.training.corpus import NOT_FOR_POSE, Corpus
from gaitbus.training.fitting import CannotFitError
from gaitbus.training.lessons import lessons_from
from gaitbus.training.networks import balanced, fit_classifier

# Few phones are strapped on or kept in a breast pocket, so these poses must be the clearly better answer to win.
_WEIGHT_OF_POSE = {POSES.index(name): 0.3 for name in ("chest", "waist", "arm")}


def fit(corpus: Corpus, seed: int) -> Arrays:
    lack = "it needs walks with at least two known placements"
    lessons = lessons_from(corpus, seed, _shows_pose, lack)
    labels = lessons.labels
    if labels.placement.nunique() < 2 or labels.pose.nunique() < 2:
        raise CannotFitError(lack)
    weights = balanced(labels, ["pose"]) * labels.pose.map(_WEIGHT_OF_POSE).fillna(1).to_numpy()
    weights *= np.where(labels.is_watch | (labels.activity != "walk"), 0.3, 1)
    inputs, every = pose_inputs(lessons.frames)[:, 0], np.arange(len(POSES))
    return fit_classifier(
        inputs, labels.pose.to_numpy(), weights, hidden=(128, 64), draws=1_200_000, seed=seed, known=every
    )


def _shows_pose(labels: pd.DataFrame) -> "pd.Series[bool]":
    return labels.walking & labels.has_gravity & (labels.pose != NO_POSE) & ~labels.data_set.isin(NOT_FOR_POSE)
