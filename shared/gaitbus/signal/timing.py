"""Mend the windows whose timing is damaged, and take out the samples that would give a wrong count.

Each is mended from its own 20 s, so a window cut live equals the same window of a file.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.epochs import EPOCH_S
from gaitbus.core.samples import US_PER_S, Samples, Stream, concatenate
from gaitbus.core.windows import CONTEXT_S, WINDOW_S
from gaitbus.signal import damage
from gaitbus.signal.stretches import runs_of
from gaitbus.signal.survey import MAX_GAP_US

RESPACED = "Samples were stamped as they arrived, in bursts, and were spaced evenly."
REPEATS = "Samples that only repeated the value of a slow or stuck sensor were dropped."
HOLES = "Seconds among frequent holes in the signal are left unobserved: steps would be missed in them."
SHORT = "Bursts of under 3 s are left unobserved: walking cannot be judged from so little."
REPAIRS, LOSSES = (RESPACED, REPEATS), (HOLES, SHORT)

_ACCELERATIONS = ("acceleration", "linear")
_STAMPED_ALIKE = ("gravity", "gyroscope", "quaternion")
_EPOCH_US, _CONTEXT_US = EPOCH_S * US_PER_S, CONTEXT_S * US_PER_S
_SPACING_S = 2 * WINDOW_S


@dataclass(frozen=True, slots=True)
class Mended:
    """The streams, followed by a mended copy of each damaged window. `start_s` says where each epoch now lies."""

    streams: Samples
    start_s: NDArray[np.int64]
    notes: dict[str, NDArray[np.bool_]] = field(default_factory=dict)  # the epochs of which each holds


def mend(streams: Samples, start_s: NDArray[np.int64]) -> Mended:
    """`streams` are in time order, with one sample an instant."""
    sources = [streams[sensor] for sensor in _ACCELERATIONS if sensor in streams]
    start_us = start_s * US_PER_S
    rows = np.flatnonzero(np.any([_may_be_damaged(stream, start_us) for stream in sources], axis=0))
    # Mending can move samples into an epoch that had none, which a file would never have cut.
    rows = rows[np.flatnonzero(sum(_count(s.t_us, start_us[rows], start_us[rows] + _EPOCH_US) for s in sources))]
    if not len(rows):
        return Mended(streams, start_s)

    latest_s = max(int(start_s.max()), *(int(stream.t_us[-1]) // US_PER_S for stream in streams.values()))
    moved_s, pieces = start_s.copy(), [streams]
    notes: defaultdict[str, NDArray[np.bool_]] = defaultdict(lambda: np.zeros(len(start_s), bool))
    for place, row in enumerate(rows.tolist(), 1):
        window, found = _mend_window({name: _window_of(s, int(start_us[row])) for name, s in streams.items()})
        moved_s[row] = latest_s + place * _SPACING_S
        pieces.append({name: Stream(s.t_us + moved_s[row] * US_PER_S, s.values) for name, s in window.items()})
        for note in found:
            notes[note][row] = True
    return Mended(concatenate(pieces), moved_s, dict(notes))


def _may_be_damaged(stream: Stream, start_us: NDArray[np.int64]) -> NDArray[np.bool_]:
    """One quick look at the whole stream, which spares nearly every window a closer one."""
    t_us, gaps_us = stream.t_us, stream.gaps_us
    window_us = start_us - _CONTEXT_US, start_us + _EPOCH_US + _CONTEXT_US
    pauses, holes = damage.pauses_before_bursts(stream), damage.holes(stream)
    paused_us = damage.total_between(t_us[pauses], gaps_us[pauses], *window_us)
    lost_us = damage.total_between(t_us[holes], gaps_us[holes] - damage.HARMLESS_HOLE_US, *window_us)
    spans = _count(t_us[damage.repeats(stream).first], *window_us)
    spans += _count(t_us[damage.short_runs(stream).first], *window_us)
    has_run_end = np.any([_count(t_us[ends], *window_us) for ends in runs_of(stream, MAX_GAP_US)], axis=0)
    may_be_riddled = lost_us > np.where(has_run_end, 0, damage.MOST_LOST_US)
    return np.asarray((paused_us >= damage.LEAST_PAUSED_US) | may_be_riddled | (spans > 0))


def _mend_window(window: Samples) -> tuple[Samples, set[str]]:
    """Times count from the epoch's start."""
    notes: set[str] = set()
    for sensor in window.keys() & _ACCELERATIONS:
        window[sensor] = _mend_acceleration(window[sensor], notes)
    for sensor in window.keys() & _STAMPED_ALIKE if RESPACED in notes else ():
        window[sensor] = _window_of(damage.respaced(window[sensor]), 0)
    return window, notes


def _mend_acceleration(arrived: Stream, notes: set[str]) -> Stream:
    def without(stream: Stream, dropped: NDArray[np.bool_], note: str) -> Stream:
        if not dropped.any():
            return stream
        if (dropped & _in_epoch(stream.t_us)).any():
            notes.add(note)
        return stream[np.flatnonzero(~dropped)]

    if not len(arrived):
        return arrived
    stream = damage.respaced(arrived)
    if stream is not arrived:
        notes.add(RESPACED)
        stream = _window_of(stream, 0)
    if len(stream):
        stream = without(stream, damage.repeats(stream).covering(len(stream)), REPEATS)
        stream = without(stream, damage.riddled(stream), HOLES)
    if len(stream):
        # A run that lies wholly in the context may go on beyond it, and does no harm. Scraps between holes are theirs.
        runs = damage.short_runs(stream)
        reaches_epoch = (stream.t_us[runs.last] >= 0) & (stream.t_us[runs.first] < _EPOCH_US)
        short = damage.Spans(runs.first[reaches_epoch], runs.last[reaches_epoch])
        stream = without(stream, short.covering(len(stream)), HOLES if HOLES in notes else SHORT)
    return stream


def _window_of(stream: Stream, start_us: int) -> Stream:
    part = stream.between(start_us - _CONTEXT_US, start_us + _EPOCH_US + _CONTEXT_US)
    return Stream(part.t_us - start_us, part.values)


def _in_epoch(t_us: NDArray[np.int64]) -> NDArray[np.bool_]:
    return (t_us >= 0) & (t_us < _EPOCH_US)


def _count(t_us: NDArray[np.int64], from_us: NDArray[np.int64], until_us: NDArray[np.int64]) -> NDArray[np.intp]:
    return np.searchsorted(t_us, until_us) - np.searchsorted(t_us, from_us)
