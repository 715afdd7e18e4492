"""Fujinami's forest on 40 features of the raw series, chosen from the 326 by correlation-based selection."""

from gaitbus.models import Arrays
from gaitbus.training.corpus import Corpus
from gaitbus.training.fitting._selection import by_correlation
from gaitbus.training.fitting.pose_fujinami import fit_selected


def fit(corpus: Corpus, seed: int) -> Arrays:
    return fit_selected(corpus, seed, "raw", by_correlation, 40)
