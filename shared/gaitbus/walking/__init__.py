"""Which seconds are walking. Each public module here is one method, made by its `load(weights)`."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.signal.windows import Windows


class WalkingMethod(Protocol):
    def detect(self, windows: Windows, epochs: Epochs) -> NDArray[np.float64]:
        """A first cadence in steps/min for each (window, second) of walking, and NaN for every other second."""
