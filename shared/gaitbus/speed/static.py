"""Pratama's static step length: 0.413 of the height for a woman, and 0.415 for a man.

Equation 10 of Guo et al., A pose awareness solution for estimating pedestrian walking speed (2019),
with its constants.
"""

import numpy as np
from numpy.typing import NDArray

from gaitbus._lacking import height_m
from gaitbus.epochs import Epochs
from gaitbus.models import Weights
from gaitbus.signal.windows import Windows
from gaitbus.speed._step_length import StepLength, by_sex


def step_length(windows: Windows, epochs: Epochs) -> NDArray[np.float64]:
    return by_sex(windows.people, epochs, female=0.413, male=0.415) * height_m(windows.people, epochs)


def load(weights: Weights) -> StepLength:
    return StepLength("static", step_length)
