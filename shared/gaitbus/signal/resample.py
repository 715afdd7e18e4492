"""Uneven samples onto the windows' 50 Hz grid. Only a window's own samples shape it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import US_PER_S, Stream
from gaitbus.core.windows import CONTEXT_S, RATE_HZ, WINDOW_S, WINDOW_SAMPLES
from gaitbus.signal.stretches import distinct_seconds, runs
from gaitbus.signal.survey import MAX_GAP_US

STEP_US = US_PER_S // RATE_HZ
_WINDOW_US = WINDOW_S * US_PER_S
_AFTER_THE_LAST_US = np.float32(1)  # any gap will do there, since nothing changes over it
_GRID_US = np.arange(0, _WINDOW_US, STEP_US, dtype=np.int32)

Gridded = tuple[NDArray[np.float32], NDArray[np.bool_]]
"""Values shaped (window, axis, sample), and the (window, sample) mask of those that were observed."""


def interpolate(stream: Stream, start_s: NDArray[np.int64]) -> Gridded:
    """Linear interpolation, never across a gap of more than MAX_GAP_US."""
    stream, from_s = _side_by_side(stream, start_s)
    return _on_grid(_thinned(stream), from_s, hold=False)


def hold(stream: Stream, start_s: NDArray[np.int64]) -> Gridded:
    """The latest value, for sensors that report only changes, and for those that cannot be averaged."""
    return _on_grid(*_side_by_side(stream, start_s), hold=True)


def _side_by_side(stream: Stream, start_s: NDArray[np.int64]) -> tuple[Stream, NDArray[np.int64]]:
    """The windows' samples, and where each window begins, on a new clock that leaves out the time between them."""
    seconds, places = distinct_seconds(start_s - CONTEXT_S, WINDOW_S)
    opens, closes = runs(np.diff(seconds), longest_gap=1)
    first, end = np.searchsorted(stream.t_us, [seconds[opens] * US_PER_S, (seconds[closes] + 1) * US_PER_S])
    parts = list(map(slice, first.tolist(), end.tolist()))
    t_us = np.concatenate([stream.t_us[part] for part in parts])
    t_us -= np.repeat((seconds[opens] - opens) * US_PER_S, end - first)
    return Stream(t_us, np.concatenate([stream.values[:, part] for part in parts], axis=1)), places


def _thinned(stream: Stream) -> Stream:
    """Average the samples within each grid step.

    That mean is the anti-alias filter: its nulls lie on the multiples of 50 Hz, whose neighbours are the
    frequencies that would fold into the gait band.
    """
    step = stream.t_us // STEP_US
    shared = step[1:] == step[:-1]
    if not shared.any():
        return stream
    first = np.flatnonzero(np.r_[True, ~shared])
    counts = np.diff(first, append=len(step))
    means = np.divide(np.add.reduceat(stream.values, first, axis=1), counts, dtype=np.float32)
    return Stream(np.add.reduceat(stream.t_us, first) // counts, means)


def _on_grid(stream: Stream, from_s: NDArray[np.int64], *, hold: bool) -> Gridded:
    if not len(stream):
        values = np.zeros((len(from_s), len(stream.values), WINDOW_SAMPLES), np.float32)
        return values, np.zeros((len(from_s), WINDOW_SAMPLES), bool)
    points = (int(from_s.max()) + WINDOW_S) * RATE_HZ
    before = np.bincount((stream.t_us + (STEP_US - 1)) // STEP_US, minlength=points)[:points]
    before[0] -= 1
    before.cumsum(out=before)  # the place of the latest sample at each point of the grid
    values = stream.values.take(before, axis=1, mode="clip")

    # Windows share the grid, so the points that rest on a sample outside a window are taken out of its mask.
    first_us, last_us = _own_span_us(stream.t_us, from_s * US_PER_S)
    mask = first_us[:, None] <= _GRID_US
    if not hold:
        since_us = (np.arange(0, points * STEP_US, STEP_US) - stream.t_us.take(before, mode="clip")).astype(np.float32)
        gap_us = np.append(stream.gaps_us.astype(np.float32), _AFTER_THE_LAST_US).take(before, mode="clip")
        change = stream.values.take(before + 1, axis=1, mode="clip")
        change -= values
        change *= since_us / gap_us
        values += change
        mask &= last_us[:, None] >= _GRID_US
        mask &= _windows_of(((gap_us <= MAX_GAP_US) | (since_us == 0))[None], from_s)[:, 0]
    return _windows_of(values, from_s), mask


def _own_span_us(t_us: NDArray[np.int64], from_us: NDArray[np.int64]) -> NDArray[np.int32]:
    """The times into each window of its first and its last sample. Without any, they lie beyond its end."""
    first, end = np.searchsorted(t_us, [from_us, from_us + _WINDOW_US])
    return np.where(end > first, t_us.take([first, end - 1], mode="clip") - from_us, _WINDOW_US).astype(np.int32)


def _windows_of(grid: NDArray[Any], from_s: NDArray[np.int64]) -> NDArray[Any]:
    """(window, axis, sample) from (axis, point), copied a second at a time."""
    axes, length_s = len(grid), grid.shape[1] // RATE_HZ
    seconds = from_s[:, None, None] + (np.arange(axes)[:, None] * length_s + np.arange(WINDOW_S))
    return np.asarray(grid.reshape(-1, RATE_HZ).take(seconds, axis=0)).reshape(-1, axes, WINDOW_SAMPLES)
