"""The energy of walking. Each public module here is one method, made by its `load(weights)`."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.person import Person


class EnergyMethod(Protocol):
    def energy_w(self, people: Sequence[Person], epochs: Epochs) -> NDArray[np.float64]:
        """Gross watts for each (epoch, second), or NaN, with a note, where they cannot be given."""
