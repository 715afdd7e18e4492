"""Ordinary least squares on Park's features: the paper's baseline without kernel or regularisation.

See `park` for the paper and the departures.
"""

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.models import Arrays, Weights
from gaitbus.signal.frames import by_second
from gaitbus.speed.park import SpeedFromSpectrum


class LinearSpeed(SpeedFromSpectrum):
    def __init__(self, arrays: Arrays) -> None:
        super().__init__("park_ols", arrays["energy_range"])
        self._slopes, self._offset = arrays["slopes"], arrays["offset"]

    def regress(self, rows: NDArray[np.float64], epochs: Epochs) -> NDArray[np.float64]:
        return by_second((rows * self._slopes).sum(axis=1) + self._offset)


def load(weights: Weights) -> LinearSpeed:
    return LinearSpeed(weights.read("speed_park_ols"))
