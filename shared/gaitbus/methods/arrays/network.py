"""Small neural networks as plain arrays, evaluated without scikit-learn."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gaitbus.methods.arrays.blocks import blocks
from gaitbus.methods.weights import Arrays

Floats = NDArray[np.float32]

_ROWS_AT_ONCE = 4  # BLAS multiplies so many together, and takes longer over two that are left than over four


class Network:
    """The mean of several members, each of one or more rectified layers and then a linear one.

    They are stored as `weights_0` (member, input, output), `biases_0` (member, 1, output), `weights_1` and so on.
    """

    def __init__(self, arrays: Arrays, is_common: NDArray[np.bool_] | None = None) -> None:
        """`is_common` marks the inputs that all rows of a window have in common, which are then given apart."""
        depth = sum(key.startswith("weights_") for key in arrays)
        layers = [(arrays[f"weights_{n}"], arrays[f"biases_{n}"]) for n in range(depth)]
        (first, first_biases), *self._middle, (last, last_biases) = layers
        self._members = len(first)
        # The members read the same inputs and their outputs are averaged, so their first and last layers are joined.
        first, self._first_biases = np.hstack([*first]), np.hstack([*first_biases])
        self._last, self._last_biases = np.vstack([*last]) / self._members, last_biases.mean(axis=0)
        is_common = np.zeros(len(first), bool) if is_common is None else is_common
        self._of_own, self._of_common = first[~is_common], first[is_common]

    def __call__(self, inputs: Floats, common: Floats | None = None, *, roughly: bool = False) -> Floats:
        """(window, row, output) from (window, row, input), and from common inputs shaped (window, 1, input).

        One product a window keeps it independent of the batch. `roughly` multiplies many windows at once, which is
        faster, and lets the last bits depend on the batch.
        """
        windows, rows, _ = inputs.shape
        outputs = np.empty((windows, rows, self._last.shape[1]), np.result_type(inputs, self._of_own))
        for block in blocks(windows):
            own = _padded(inputs[block])
            count, padded_rows, width = own.shape
            products = 1 if roughly else count
            biases = self._first_biases if common is None else common[block] @ self._of_common + self._first_biases
            first = (own.reshape(products, -1, width) @ self._of_own).reshape(count, padded_rows, -1)
            first += biases
            last = self._through_later_layers(first.reshape(products, -1, first.shape[2]))
            outputs[block] = last.reshape(count, padded_rows, -1)[:, :rows]
        outputs += self._last_biases
        return outputs

    def _through_later_layers(self, values: Floats) -> Floats:
        """From the first layer's sums to the last one's, without its biases."""
        products, rows, _ = values.shape
        for weights, biases in self._middle:
            earlier, values = values, np.empty((products, rows, biases.size), values.dtype)
            np.matmul(self._by_member(_rectified(earlier)), weights, out=self._by_member(values))
            values += biases.reshape(1, -1).repeat(rows, axis=0)
        return np.asarray(_rectified(values) @ self._last)

    def _by_member(self, values: Floats) -> Floats:
        """A view shaped (window, member, row, unit) of (window, row, member and unit)."""
        return values.reshape(*values.shape[:2], self._members, -1).swapaxes(1, 2)


def _rectified(values: Floats) -> Floats:
    """In place. NumPy is three times as fast against an array of zeros as against the number."""
    return np.maximum(values, np.zeros(values.shape[1:], values.dtype), out=values)


def _padded(inputs: Floats) -> Floats:
    windows, rows, width = inputs.shape
    if not rows % _ROWS_AT_ONCE:
        return np.ascontiguousarray(inputs)
    padded = np.empty((windows, rows + -rows % _ROWS_AT_ONCE, width), inputs.dtype)
    padded[:, :rows], padded[:, rows:] = inputs, 0
    return padded


def softmax(scores: Floats) -> Floats:
    by_class = np.ascontiguousarray(np.moveaxis(scores, -1, 0))  # NumPy is slow to find the most of a short last axis
    # The floor keeps the results clear of subnormal numbers, on which processors are slow.
    odds = np.exp(np.maximum(scores - by_class.max(axis=0)[..., None], -30))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))
