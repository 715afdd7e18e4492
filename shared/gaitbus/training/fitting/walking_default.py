"""Walking against everything else."""

import numpy as np

from gaitbus.models import Arrays
from gaitbus.training.corpus import Corpus
from gaitbus.training.fitting import CannotFitError
from gaitbus.training.lessons import lessons_from
from gaitbus.training.networks import fit_classifier, shared_out
from gaitbus.walking.default import walking_inputs

# `other` often holds real steps, and the halts are made up, so both count for less.
_SHARES = {"walk": 4, "stairs": 1.2, "vehicle": 1.2, "household": 1.2, "other": 0.5, "halt": 0.7, "still": 0.2}


def fit(corpus: Corpus, seed: int) -> Arrays:
    lack = "it needs recordings of walking and of other movement"
    lessons = lessons_from(corpus, seed, lambda labels: labels.activity.notna(), lack)
    labels = lessons.labels
    if labels.walking[~labels.halted].nunique() < 2:
        raise CannotFitError(lack)
    kind = labels.activity.mask(labels.activity.str.startswith("stairs"), "stairs").mask(labels.halted, "halt")
    weights = shared_out(labels.assign(kind=kind), "kind", _SHARES)
    # A phone in the hand moves as a watch does, so some of what watches saw is shown as a phone's.
    is_watch = labels.is_watch.to_numpy() & (np.random.default_rng(seed).random(len(labels)) < 0.75)
    inputs = walking_inputs(lessons.frames, is_watch)[:, 0]
    walking = labels.walking.to_numpy()
    return fit_classifier(inputs, walking, weights, hidden=(128, 48), draws=1_800_000, seed=seed, blur=0.1)
