"""Which spectral peak is the step."""

import numpy as np

from gaitbus.models import Arrays
from gaitbus.steps._rhythm import STEP_HZ, rhythm_inputs
from gaitbus.training.corpus import Corpus
from gaitbus.training.lessons import lessons_from
from gaitbus.training.networks import balanced, fit_classifier


def fit(corpus: Corpus, seed: int) -> Arrays:
    lessons = lessons_from(corpus, seed, lambda labels: labels.walking, "it needs recordings of walking")
    labels = lessons.labels
    # Stairs are irregular, and their step rates the least sure.
    weights = balanced(labels, ["placement"], 0.5) * np.where(labels.activity == "walk", 1, 0.3)
    # A little jitter spreads each label over its neighbours, which keeps the peak smooth.
    jittered_hz = labels.step_hz.to_numpy() * np.random.default_rng(seed).normal(1, 0.02, len(labels))
    classes = np.searchsorted(np.sqrt(STEP_HZ[1:] * STEP_HZ[:-1]), jittered_hz)
    inputs = rhythm_inputs(lessons.frames)[:, 0]
    # Every class must be present for the outputs to line up with STEP_HZ, even in a corpus that lacks some.
    every = np.arange(len(STEP_HZ))
    return fit_classifier(inputs, classes, weights, hidden=(96, 64), draws=1_000_000, seed=seed, blur=0.15, known=every)
