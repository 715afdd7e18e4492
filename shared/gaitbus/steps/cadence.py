"""Steps as the walking method's own cadence times the second, which is how Oak counts them."""

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.models import Weights
from gaitbus.signal.windows import Windows


class StepsFromCadence:
    def count(self, windows: Windows, epochs: Epochs) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return epochs.cadence_spm / 60, epochs.cadence_spm


def load(weights: Weights) -> StepsFromCadence:
    return StepsFromCadence()
