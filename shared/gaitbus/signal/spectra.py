"""Spectra along the last axis of signals at RATE_HZ."""

import numpy as np
from numpy.typing import NDArray


def amplitude_spectrum(values: NDArray[np.float64], size: int | None = None) -> NDArray[np.float64]:
    """Of the values less their mean, padded to `size`. Bin `i` is at `i * RATE_HZ / size`, in the values' unit."""
    spectrum = np.fft.rfft(values - values.mean(axis=-1, keepdims=True), size)
    return np.asarray(np.sqrt(spectrum.real**2 + spectrum.imag**2) * (2 / values.shape[-1]))
