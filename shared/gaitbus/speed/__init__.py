"""Walking speed. Each public module here is one method, made by its `load(weights)`."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.signal.windows import Windows


class SpeedMethod(Protocol):
    def speed_mps(self, windows: Windows, epochs: Epochs) -> NDArray[np.float64]:
        """The speed for each (window, second), or NaN, with a note, where it cannot be given."""
