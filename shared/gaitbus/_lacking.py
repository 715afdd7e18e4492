"""What the published methods do when a window lacks something that they need."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gaitbus.epochs import Epochs
from gaitbus.person import Person, trait
from gaitbus.signal.windows import Windows

POPULATION_HEIGHT_M = {"female": 1.63, "male": 1.76, None: 1.70}


def leave_unobserved_without_gravity(windows: Windows, epochs: Epochs, method: str) -> None:
    """For a walking method, which cannot say "unknown": to call such a second not walking would count 0 steps."""
    lacking = ~windows.has_gravity
    epochs.observed[lacking] = False
    epochs.note(lacking, f"{method} needs acceleration with gravity: moving seconds without it are left unobserved.")


def height_m(people: Sequence[Person], epochs: Epochs) -> NDArray[np.float64]:
    """Shaped (epoch, 1), with a population value where unknown."""
    known = trait(people, "height_m")
    epochs.note(np.isnan(known), "No height was given: 1.63 m is assumed for a woman, 1.76 m for a man, else 1.70 m.")
    return np.where(np.isnan(known), [POPULATION_HEIGHT_M[person.sex] for person in people], known)[:, None]


def weight_kg(people: Sequence[Person], epochs: Epochs) -> NDArray[np.float64]:
    """Shaped (epoch, 1), and NaN where unknown."""
    known = trait(people, "weight_kg")
    epochs.note(np.isnan(known), "No weight was given, so energy is left empty.")
    return known[:, None]
