"""Small neural networks as plain arrays, evaluated without scikit-learn."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gaitbus.methods.weights import Arrays


class Network:
    """The mean of several members, each of rectified layers and then a linear one.

    They are stored as `weights_0` (member, input, output), `biases_0` (member, 1, output), `weights_1` and so on.
    """

    def __init__(self, arrays: Arrays) -> None:
        depth = sum(key.startswith("weights_") for key in arrays)
        self._layers = [(arrays[f"weights_{n}"][:, None], arrays[f"biases_{n}"][:, None]) for n in range(depth)]

    def __call__(self, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
        """(window, row, output) from (window, row, input). One product a window keeps it independent of the batch."""
        values = np.ascontiguousarray(inputs)[None]
        for layer, (weights, biases) in enumerate(self._layers):
            if layer:  # NumPy is three times as fast against an array of zeros as against the number
                np.maximum(values, np.zeros(values.shape[2:], values.dtype), out=values)
            values = values @ weights
            values += biases
        return np.asarray(sum(values) / np.float32(len(values)))


def softmax(scores: NDArray[np.float32]) -> NDArray[np.float32]:
    # The floor keeps the results clear of subnormal numbers, on which processors are slow.
    odds = np.exp(np.maximum(scores - scores.max(axis=-1, keepdims=True), -30))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))
