"""A network with the names of its inputs.

An input is a feature of the frame itself, or `mean.FEATURE` or `log_variance.FEATURE` over the frames that the stage
pools. A file lists the frame's own features first.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from gaitbus.errors import GaitbusError
from gaitbus.methods.arrays.network import Network
from gaitbus.methods.default.features import Features, is_of_whole_window
from gaitbus.methods.default.features.frames import (
    EPOCH_FRAMES,
    FRAMES_PER_WINDOW,
    frame_rates_hz,
    local_mean,
    with_margins,
)
from gaitbus.methods.default.features.group import Names
from gaitbus.methods.default.features.motion import TINY, Floats
from gaitbus.methods.weights import Arrays

MEAN, LOG_VARIANCE = "mean.", "log_variance."

_LEAST_VARIANCE = np.float32(2e-4)


class Model:
    def __init__(self, arrays: Arrays, inputs_of_format_1: Sequence[str] = ()) -> None:
        if not arrays.keys() >= {"weights_0", "weights_1"}:
            raise GaitbusError("a model file of the default methods lacks its network: `gaitbus train` writes them")
        self.arrays, self.network = arrays, Network(arrays)
        self.is_format_1 = "inputs" not in arrays
        self.inputs: list[str] = list(inputs_of_format_1) if self.is_format_1 else arrays["inputs"].tolist()
        if len(self.inputs) != (expected := arrays["weights_0"].shape[1]):
            raise GaitbusError(f"a model file names {len(self.inputs)} inputs, and its network takes {expected}")
        self._of_window = [name for name in self.inputs if is_of_whole_window(name)]
        self._of_frame = [name for name in self.inputs if not is_of_whole_window(name)]
        self._parted_network = Network(arrays, np.array([is_of_whole_window(name) for name in self.inputs]))

    def __call__(self, features: Features, pooling: Floats | None = None, step_hz: Floats | None = None) -> Floats:
        return self.reading(features, pooling, step_hz).outputs()

    def reading(self, features: Features, pooling: Floats | None = None, step_hz: Floats | None = None) -> Reading:
        of_frame = inputs_of(self._of_frame, features, pooling, step_hz)
        return Reading(self._parted_network, of_frame, features.of_whole_window(self._of_window))


@dataclass(frozen=True, slots=True)
class Reading:
    """A model's inputs for a batch. Those that are the same in every frame are kept apart, and multiplied only once."""

    network: Network
    of_frame: Floats  # (window, row, input)
    of_window: Floats  # (window, 1, input)

    def outputs(self, windows: NDArray[np.intp] | slice = slice(None)) -> Floats:
        """(window, row, output)."""
        return self.network(self.of_frame[windows], self.of_window[windows])

    def rough_outputs(self, windows: NDArray[np.intp], rows: NDArray[np.intp]) -> Floats:
        """Of some rows only. Their last bits depend on the batch, so no result may."""
        return self.network(self.of_frame[windows[:, None], rows], self.of_window[windows], roughly=True)


def inputs_of(
    names: Sequence[str], features: Features, pooling: Floats | None = None, step_hz: Floats | None = None
) -> Floats:
    """(window, row, input). `pooling` is (window, row, frame), with a row for each frame or each epoch second."""
    own, to_pool, variances = _parted(tuple(names))
    if pooling is None or not to_pool:
        return features.table(own, step_hz)
    pooled = _pooled(features.table(to_pool, step_hz), pooling, variances)
    if not own:
        return pooled
    rows = slice(None) if pooling.shape[1] == FRAMES_PER_WINDOW else EPOCH_FRAMES
    return np.concatenate([*(piece[:, rows] for piece in features.columns(own, step_hz)), pooled], axis=2)


def means(names: Sequence[str]) -> list[str]:
    return [MEAN + name for name in names]


@cache
def _parted(names: Names) -> tuple[Names, Names, dict[int, int]]:
    """The frame's own features; those to pool; and among these, the place of each variance with that of its mean."""
    own = tuple(name for name in names if not name.startswith((MEAN, LOG_VARIANCE)))
    pooled = names[len(own) :]
    variances = {
        place: pooled.index(name.replace(LOG_VARIANCE, MEAN))
        for place, name in enumerate(pooled)
        if name.startswith(LOG_VARIANCE)
    }
    return own, tuple(name.partition(".")[2] for name in pooled), variances


def _pooled(table: Floats, pooling: Floats, variances: dict[int, int]) -> Floats:
    for place in variances:
        table[..., place] **= 2
    pooled = np.asarray(pooling @ table)
    for place, of_mean in variances.items():
        pooled[..., place] = np.log(np.maximum(pooled[..., place] - pooled[..., of_mean] ** 2, 0) + _LEAST_VARIANCE)
    return pooled


def inputs_over_walking(
    names: Sequence[str], features: Features, cadence_spm: NDArray[np.float64], width_s: float
) -> Floats:
    """(window, second, input), pooled over the nearby seconds that have a cadence."""
    pooling = local_mean(with_margins(cadence_spm > 0) * features.observed, width_s)[:, EPOCH_FRAMES]
    return inputs_of(names, features, pooling, frame_rates_hz(cadence_spm))


def log_mahalanobis(inputs: Floats, centre: Floats, whitening: Floats) -> Floats:
    """The log of the squared distance along the last axis, on the scale that `fit.networks.usual_range` sets."""
    return np.asarray(np.log(np.square((inputs - centre) @ whitening).sum(axis=-1) + TINY))
