"""Fit a small network with scikit-learn, and give it back as the plain arrays that `Network` reads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier

from gaitbus.models import Arrays
from gaitbus.signal.motion import Floats

_ROUNDS = 40
_BATCH = 400
_MOST_PASSES = 30  # over a small corpus


def balanced(labels: pd.DataFrame, by: Sequence[str], evenness: float = 0.7) -> NDArray[np.float64]:
    """Row weights under which each person counts about alike within a kind, and rare kinds count for more."""
    own_rows = labels.groupby([*by, "person"]).person.transform("size").to_numpy(float)
    weights = pd.Series(own_rows**-evenness, labels.index)
    of_kind = weights.groupby([labels[column] for column in by]).transform("sum")
    return np.asarray(weights * of_kind**-evenness, float)


def shared_out(labels: pd.DataFrame, kind: str, shares: Mapping[Any, float]) -> NDArray[np.float64]:
    """Row weights that give each kind its share (1 unless told), spread over its data sets and placements."""
    weights = pd.Series(balanced(labels, [kind, "data_set", "placement"]), labels.index)
    return np.asarray(weights / weights.groupby(labels[kind]).transform("sum") * labels[kind].map(shares).fillna(1))


def fit_classifier(
    inputs: Floats,
    classes: NDArray[Any],
    weights: NDArray[np.float64],
    *,
    hidden: tuple[int, ...],
    draws: int,
    seed: int,
    blur: float,
    known: NDArray[Any] | None = None,
) -> Arrays:
    """Learn from `draws` rows, drawn by weight, with noise of `blur` standard deviations on each input.

    There is an output for each of the `known` classes, whether or not it occurs; of two classes, for the second.
    """
    random = np.random.default_rng(seed)
    mean, spread = inputs.mean(axis=0, dtype=float), inputs.std(axis=0, dtype=float) + 0.02
    standard = (inputs - mean.astype(np.float32)) / spread.astype(np.float32)
    known = np.unique(classes) if known is None else known
    model = MLPClassifier(hidden, alpha=0.02, batch_size=_BATCH, learning_rate_init=0.003, shuffle=False)
    model.set_params(random_state=seed)
    per_round = max(min(draws, _MOST_PASSES * len(inputs)) // _ROUNDS, 4 * _BATCH)
    noise = blur * random.standard_normal((1024, len(mean)), np.float32)
    late = []
    for rows in random.choice(len(inputs), (_ROUNDS, per_round), p=weights / weights.sum()):
        model.partial_fit(
            standard[rows] + noise[random.integers(len(noise), size=per_round)], classes[rows], classes=known
        )
        _drop_vanishing(model.coefs_)
        late.append([part.copy() for part in (*model.coefs_, *model.intercepts_)])
    # The mean of the later weights generalises better than the last, which still jitters with each batch.
    parts = [np.mean(versions, axis=0) for versions in zip(*late[_ROUNDS * 6 // 10 :], strict=True)]
    matrices, biases = parts[: len(hidden) + 1], parts[len(hidden) + 1 :]
    matrices[0], biases[0] = matrices[0] / spread[:, None], biases[0] - (mean / spread) @ matrices[0]
    arrays = {f"weights_{layer}": matrix.astype(np.float32) for layer, matrix in enumerate(matrices)}
    return arrays | {f"biases_{layer}": bias.astype(np.float32) for layer, bias in enumerate(biases)}


def _drop_vanishing(matrices: list[Floats]) -> None:
    """Decay shrinks a dead unit's weights into subnormal numbers, which would slow every product many times over."""
    for matrix in matrices:
        matrix[abs(matrix) < 1e-7] = 0
