"""Where the phone is carried. Each public module here is one method, made by its `load(weights)`."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.signal.windows import Windows


class PoseMethod(Protocol):
    def classify(self, windows: Windows, epochs: Epochs) -> NDArray[np.int8]:
        """An index into POSES for each (window, second), or NO_POSE, with a note, where a sensor is lacking."""
