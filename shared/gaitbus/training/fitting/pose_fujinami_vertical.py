"""Fujinami's forest on 40 features of the vertical series, chosen by correlation-based selection."""

from gaitbus.models import Arrays
from gaitbus.training.corpus import Corpus
from gaitbus.training.fitting._selection import by_correlation
from gaitbus.training.fitting.pose_fujinami import fit_selected


def fit(corpus: Corpus, seed: int) -> Arrays:
    return fit_selected(corpus, seed, "vertical", by_correlation, 40)
