"""Stretches of time: those that samples cover without a break, and those that overlapping windows cover together."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import Stream


def distinct_seconds(from_s: NDArray[np.int64], length_s: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The seconds in any of the spans that begin at `from_s`, ascending, and the place among them where each begins."""
    order = np.argsort(from_s, kind="stable")
    places = np.zeros(len(from_s), np.int64)
    places[order[1:]] = np.minimum(np.diff(from_s[order]), length_s).cumsum()
    seconds = np.empty(places.max(initial=-length_s) + length_s, np.int64)
    seconds[places[:, None] + np.arange(length_s)] = from_s[:, None] + np.arange(length_s)
    return seconds, places


def runs(gaps: NDArray[np.int64], longest_gap: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Of times with these gaps between them: the first and the last place of each stretch that no longer gap breaks."""
    return _between_breaks(np.flatnonzero(gaps > longest_gap), len(gaps))


def runs_of(stream: Stream, longest_gap_us: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The `runs` of a stream in time order."""
    return _between_breaks(stream.gaps_over(longest_gap_us), len(stream.gaps_us))


def _between_breaks(breaks: NDArray[np.intp], last: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    return np.concatenate([[0], breaks + 1]), np.concatenate([breaks, [last]])


def without_repeats(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """Those that differ from the one before. On sorted values it is `np.unique`, which hashes and is far slower."""
    return np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])
