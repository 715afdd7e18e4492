"""A frame is the 4 s around one second. Every feature has one value for each frame of each window.

A window has a frame for each second of its epoch, and for MARGIN_S more on each side, so that answers can be smoothed.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gaitbus.core.epochs import EPOCH_S
from gaitbus.core.windows import CONTEXT_S, WINDOW_S
from gaitbus.methods.default.features.motion import MOTION_HZ, TINY, Floats, row_by_row

Named = dict[str, Floats]
"""Features by name, each shaped (window, frame)."""

FRAME_S = 4
MARGIN_S = 2
FRAMES_PER_WINDOW = EPOCH_S + 2 * MARGIN_S
EPOCH_FRAMES = slice(MARGIN_S, MARGIN_S + EPOCH_S)
FRAME_SECONDS = np.arange(FRAMES_PER_WINDOW) + CONTEXT_S - MARGIN_S  # the second of the window at each frame's middle

BETWEEN_FRAMES_S = abs(np.subtract.outer(FRAME_SECONDS, FRAME_SECONDS))  # (frame, frame)
SECOND_TO_FRAME_S = abs(np.subtract.outer(np.arange(WINDOW_S), FRAME_SECONDS))  # (second, frame)
SHARE_IN_FRAME = np.clip(FRAME_S / 2 + 0.5 - SECOND_TO_FRAME_S, 0, 1).astype(np.float32)  # (second, frame)

_SUM_OF_SECOND = np.ones((MOTION_HZ, 1), np.float32)
_NEAREST_EPOCH_SECOND = np.clip(np.arange(FRAMES_PER_WINDOW) - MARGIN_S, 0, EPOCH_S - 1)  # to each frame
_FIRST_MIDDLE = int(FRAME_SECONDS[0]) * MOTION_HZ + MOTION_HZ // 2  # the sample at the middle of the first frame


def frame_sums(values: Floats) -> Floats:
    """(..., window, frame) from (..., window, sample)."""
    by_second = values.reshape(*values.shape[:-1], WINDOW_S, MOTION_HZ) @ _SUM_OF_SECOND
    return row_by_row(by_second[..., 0], SHARE_IN_FRAME)


def about_middles(signals: Floats, samples: int) -> Floats:
    """A view (window, signal, frame, sample) of (signal, window, sample): so many samples about each frame's middle."""
    stretches = sliding_window_view(signals[..., _FIRST_MIDDLE - samples // 2 :], samples, axis=-1)[:, :, ::MOTION_HZ]
    return stretches[:, :, :FRAMES_PER_WINDOW].swapaxes(0, 1)


@cache
def gaussian(width_s: float) -> Floats:
    """(frame, frame): weights that fall with the time between two frames, with `width_s` as standard deviation."""
    return np.asarray(np.exp(-0.5 * np.square(BETWEEN_FRAMES_S / width_s)), np.float32)


def local_mean(frame_weights: Floats, width_s: float) -> Floats:
    """(window, frame, frame): the matrix that averages over nearby frames, each counted by its weight."""
    totals = row_by_row(frame_weights, gaussian(width_s)) + TINY
    return np.asarray(gaussian(width_s) * frame_weights[:, None] / totals[..., None])


def with_margins(by_second: NDArray[Any]) -> NDArray[Any]:
    """(window, frame) from (window, second), taking the margins to be like the epoch's ends."""
    return by_second.take(_NEAREST_EPOCH_SECOND, axis=1)


def frame_rates_hz(cadence_spm: NDArray[np.float64]) -> Floats:
    """(window, frame) from the cadence of each second. Where that is empty, any rate will do: the frame is not used."""
    return np.asarray(with_margins(np.where(cadence_spm > 0, cadence_spm / 60, 1)), np.float32)
