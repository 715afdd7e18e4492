"""Oak with the Morlet wavelet, which its paper names as an alternative to the Morse wavelet.

The paper gives no parameters for it, and tuned its thresholds with Morse. See `oak` for all else.
"""

from gaitbus.models import Weights
from gaitbus.signal.wavelets import morlet
from gaitbus.walking.oak import Oak


def load(weights: Weights) -> Oak:
    return Oak(morlet)
