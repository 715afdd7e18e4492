"""Steps and cadence. Each public module here is one method, made by its `load(weights)`."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.signal.windows import Windows


class StepsMethod(Protocol):
    def count(self, windows: Windows, epochs: Epochs) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Steps, which may be fractional but are never empty, and cadence in steps/min, for each (window, second)."""
