"""A cheap look at raw samples: which seconds were observed, and which epochs could hold walking.

Most of a day is still, and is settled here without resampling. The survey reads at most 3 s beyond an epoch, well
inside a window's context, so it gives the same answer on one window's samples as on a whole recording.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.epochs import EPOCH_S
from gaitbus.core.samples import US_PER_S, Stream
from gaitbus.signal.stretches import distinct_seconds, runs_of

MAX_GAP_US = US_PER_S
MIN_RATE_HZ = 7.5  # a nominal 10 Hz, less the samples that a busy phone drops

# Movement is three seconds in a row in each of which the magnitude spans this much, as a shuffling walk still does.
MOVEMENT_MPS2 = 0.45
# Under this, a quarter of Oak's amplitude gate, it is faint. Methods that tell no activity take that as stillness.
CLEAR_MOVEMENT_MPS2 = 0.7

# A device was moved when an axis's means of whole seconds span this much: GGIR's 13 mg for sensor noise, or a tilt
# of 0.75°. A mean hides the buzz of a notification. Movement counts too, if it lasts longer than such a buzz.
SWAY_MPS2 = 0.13
_LONGER_THAN_A_BUZZ_S = 5

_MARGIN_S = 2
_SURVEYED_S = EPOCH_S + 2 * _MARGIN_S
_EPOCH = slice(_MARGIN_S, _MARGIN_S + EPOCH_S)


@dataclass(frozen=True, slots=True)
class Survey:
    observed: NDArray[np.bool_]  # (epoch, second): at least half covered, at a rate that is high enough
    too_slow: NDArray[np.bool_]  # (epoch,): some second was covered, but under MIN_RATE_HZ
    moving: NDArray[np.bool_]
    faint: NDArray[np.bool_]  # moving, but not clearly
    moved: NDArray[np.bool_]  # at all, as a device is that someone carries, even sitting down
    rms_mps2: NDArray[np.float64]
    rate_hz: NDArray[np.float64]


def survey(stream: Stream, start_s: NDArray[np.int64]) -> Survey:
    edges_s, places = distinct_seconds(start_s - _MARGIN_S, _SURVEYED_S + 1)
    edges = np.searchsorted(stream.t_us, edges_s * US_PER_S)
    # Shaped (second, epoch), since NumPy is slow to reduce a short last axis.
    seconds = np.arange(_SURVEYED_S)[:, None] + places
    counts = np.diff(edges)[seconds]
    covered_s = (np.diff(_covered_us(stream, edges_s * US_PER_S)) / US_PER_S)[seconds]
    span_mps2, squares = (each[seconds] for each in _magnitude_by_second(stream, edges))

    covered = covered_s[_EPOCH] >= 0.5
    fast_enough = _running(np.add, counts, 5) >= MIN_RATE_HZ * _running(np.add, covered_s, 5)
    epoch_counts = counts[_EPOCH].sum(axis=0)
    moving = _lasts(span_mps2 >= MOVEMENT_MPS2, 3)
    sways = _sway_mps2(stream, edges, seconds) >= SWAY_MPS2
    return Survey(
        observed=(covered & fast_enough).T,
        too_slow=np.asarray((covered & ~fast_enough).any(axis=0)),
        moving=moving,
        faint=moving & ~_lasts(span_mps2 >= CLEAR_MOVEMENT_MPS2, 3),
        moved=_lasts(span_mps2 >= MOVEMENT_MPS2, _LONGER_THAN_A_BUZZ_S) | sways,
        rms_mps2=np.sqrt(_epoch_total(squares) / np.maximum(epoch_counts, 1)),
        rate_hz=epoch_counts / np.maximum(_epoch_total(covered_s), 0.5),
    )


def _epoch_total(values: NDArray[Any]) -> NDArray[Any]:
    """Along the last axis, where the order of a sum, and so its rounding, does not depend on the number of epochs."""
    return np.asarray(np.ascontiguousarray(values[_EPOCH].T).sum(axis=1))


def _lasts(holds: NDArray[np.bool_], seconds: int) -> NDArray[np.bool_]:
    return np.asarray(_running(np.logical_and, holds, seconds).any(axis=0))


def _running(combine: np.ufunc, values: NDArray[Any], width: int) -> NDArray[Any]:
    length = len(values) - width + 1
    return reduce(combine, [values[shift : shift + length] for shift in range(width)])


def _sway_mps2(stream: Stream, edges: NDArray[np.intp], seconds: NDArray[np.int64]) -> NDArray[np.float64]:
    """The widest span of any axis's one-second means, or NaN without a second that has enough samples for a mean."""
    counts = np.diff(edges)
    means = _between(np.add, stream.values, edges) / np.where(counts >= MIN_RATE_HZ / 2, counts, np.nan)
    means = means.take(seconds, axis=1)
    return np.asarray((np.fmax.reduce(means, axis=1) - np.fmin.reduce(means, axis=1)).max(axis=0))


def _covered_us(stream: Stream, until_us: NDArray[np.int64]) -> NDArray[np.int64]:
    """How much time before each `until_us` lies between samples that are close enough to interpolate."""
    first, last = runs_of(stream, MAX_GAP_US)
    first_us, lengths_us = stream.t_us[first], stream.t_us[last] - stream.t_us[first]
    run = np.maximum(np.searchsorted(first_us, until_us, "right") - 1, 0)
    earlier_us = (np.cumsum(lengths_us) - lengths_us)[run]
    return np.asarray(earlier_us + np.clip(until_us - first_us[run], 0, lengths_us[run]))


def _magnitude_by_second(stream: Stream, edges: NDArray[np.intp]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The magnitude's span and its sum of squares."""
    x, y, z = stream.values
    squares = x * x
    squares += y * y
    squares += z * z
    span = np.sqrt(_between(np.maximum, squares, edges)) - np.sqrt(_between(np.minimum, squares, edges))
    return span, _between(np.add, squares, edges)


def _between(combine: np.ufunc, values: NDArray[np.float32], edges: NDArray[np.intp]) -> NDArray[np.float32]:
    """The samples between neighbouring edges, combined; 0 where there is none."""
    end = edges.max(initial=0)
    starts = edges[: np.searchsorted(edges, end)]  # `reduceat` takes none beyond the last sample
    combined = np.zeros((*values.shape[:-1], len(edges[1:])), np.float32)
    combine.reduceat(values[..., :end], starts, axis=-1, out=combined[..., : len(starts)])
    combined *= edges[1:] > edges[:-1]
    return combined
