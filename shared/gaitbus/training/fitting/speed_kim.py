"""The constant of Kim's step length."""

from gaitbus.models import Arrays
from gaitbus.speed.kim import step_length
from gaitbus.training.corpus import Corpus
from gaitbus.training.fitting._step_length import fit_constant


def fit(corpus: Corpus, seed: int) -> Arrays:
    return fit_constant(corpus, seed, step_length)
