"""Walking against everything else."""

import numpy as np

from gaitbus.models import Arrays
from gaitbus.training.corpus import Corpus
from gaitbus.training.fitting import CannotFitError
from gaitbus.training.lessons import lessons_from
from gaitbus.training.networks import balanced, fit_classifier
from gaitbus.walking.default import walking_inputs

# `other` often holds real steps, and the halts are made up, so both count for less.
_WEIGHT_OF_KIND = {"walk": 3.0, "other": 0.4, "halt": 0.7}


def fit(corpus: Corpus, seed: int) -> Arrays:
    lack = "it needs recordings of walking and of other movement"
    lessons = lessons_from(corpus, seed, lambda labels: labels.activity.notna(), lack)
    labels = lessons.labels
    if labels.walking[~labels.halted].nunique() < 2:
        raise CannotFitError(lack)
    kind = labels.activity.mask(labels.activity.str.startswith("stairs"), "stairs").mask(labels.halted, "halt")
    weights = balanced(labels.assign(kind=kind), ["kind"]) * kind.map(_WEIGHT_OF_KIND).fillna(1).to_numpy()
    # A phone in the hand moves as a watch does, so some of what watches saw is shown as a phone's.
    is_watch = labels.is_watch.to_numpy() & (np.random.default_rng(seed).random(len(labels)) < 0.75)
    inputs = walking_inputs(lessons.frames, is_watch)[:, 0]
    return fit_classifier(inputs, labels.walking.to_numpy(), weights, hidden=(128, 48), draws=2_000_000, seed=seed)
