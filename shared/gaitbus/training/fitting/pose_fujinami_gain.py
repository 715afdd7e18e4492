"""Fujinami's forest on the 40 features of the raw series with the most information gain."""

from gaitbus.models import Arrays
from gaitbus.training.corpus import Corpus
from gaitbus.training.fitting._selection import by_information_gain
from gaitbus.training.fitting.pose_fujinami import fit_selected


def fit(corpus: Corpus, seed: int) -> Arrays:
    return fit_selected(corpus, seed, "raw", by_information_gain, 40)
