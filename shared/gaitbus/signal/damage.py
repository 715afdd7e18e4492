"""The ways in which a stream's timing is damaged, and the repair of each, where there is one.

A finder never finds more in a part of a stream than in the whole. A look at a whole recording therefore shows every
window that needs mending, although each is then mended from its own samples alone.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import US_PER_S, Stream
from gaitbus.signal.stretches import runs_of
from gaitbus.signal.survey import MAX_GAP_US

HARMLESS_HOLE_US = 150_000  # a step survives it

# Samples stamped on arrival: a pause, and then samples in quick succession.
QUICK_US = 4_000
PAUSE_US = (80_000, 3 * US_PER_S)  # a shorter one does no harm, and a window holds too few of a longer one
LEAST_PAUSED_US = US_PER_S  # in a window
LEAST_PAUSES = 4
MOST_JUMP_RATIO = 1.5  # the signal's change over a pause, to its change beside it; more means that samples were lost

# A slow sensor's value written again and again. A coarse sensor at rest repeats too, but it flickers: by little, one
# axis at a time, and at no steady pace.
HELD_US = (US_PER_S // 15, 2_100_000)
HELD_AMONG = (6, 8)  # so many of so many values in a row
STEADY_RATIO = 1.6  # of how long two values lasted
MOVEMENT_MPS2 = 0.5  # summed over the axes

# A value that stands still amid a movement, as when an app fills a hole with the last that it had.
STUCK_US = (HARMLESS_HOLE_US, 5 * US_PER_S)
LEAST_STUCK = 3  # times in a window
STUCK_NEIGHBOURS = 5  # values on each side

# Around any second, holes may take no more time beyond the harmless than one bridged gap does.
MOST_LOST_US = MAX_GAP_US - HARMLESS_HOLE_US
AROUND_US = 2_500_000

SHORTEST_RUN_US = 2_800_000  # a nominal 3 s, which the tests for movement and for rhythm both need
_LONE_SAMPLES = 2  # so few are strays, which make no second observed


class Spans(NamedTuple):
    """Stretches of a stream, by the places of their first and last samples."""

    first: NDArray[np.intp]
    last: NDArray[np.intp]

    def covering(self, count: int) -> NDArray[np.bool_]:
        """Which of `count` samples lie within one."""
        if not len(self.first):
            return np.zeros(count, bool)
        opened = np.bincount(self.first, minlength=count + 1) - np.bincount(self.last + 1, minlength=count + 1)
        return np.asarray(np.cumsum(opened)[:count] > 0)


def pauses_before_bursts(stream: Stream) -> NDArray[np.intp]:
    """Their places among the gaps."""
    gaps_us, places = stream.gaps_us, stream.gaps_over(PAUSE_US[0])
    places = places[places < len(gaps_us) - 1]
    return places[(gaps_us[places] <= PAUSE_US[1]) & (gaps_us[places + 1] <= QUICK_US)]


def respaced(stream: Stream) -> Stream:
    """One window's samples, moved from when they arrived to when they were taken. Others come back as they are."""
    gaps_us, pauses = stream.gaps_us, pauses_before_bursts(stream)
    if len(pauses) < LEAST_PAUSES or gaps_us[pauses].sum() < LEAST_PAUSED_US or not _runs_on(stream.values, pauses):
        return stream
    # No sample was taken after it arrived, nor less than a period before the next.
    elapsed_us = np.rint(np.arange(len(stream)) * _period_us(stream.t_us, gaps_us)).astype(np.int64)
    return Stream(np.minimum.accumulate((stream.t_us - elapsed_us)[::-1])[::-1] + elapsed_us, stream.values)


def repeats(stream: Stream) -> Spans:
    """The samples that only repeat the value of a slow sensor, or of one that is stuck."""
    is_repeat = np.zeros(len(stream) + 1, bool)
    (stream.values[:, 1:] == stream.values[:, :-1]).all(axis=0, out=is_repeat[1:-1])
    first, last = np.flatnonzero(is_repeat[1:] != is_repeat[:-1]).reshape(-1, 2).T  # of each value that is repeated
    if not len(first):
        return Spans(first, last)
    repeated = Spans(first, last)
    is_dropped = _is_held(stream, repeated)
    if len(stuck := _stuck(stream, repeated)) >= LEAST_STUCK:
        is_dropped[stuck] = True
    return Spans(first[is_dropped] + 1, last[is_dropped])


def holes(stream: Stream) -> NDArray[np.intp]:
    """Their places among the gaps. Those of a sensor that is evenly slow are no holes."""
    gaps_us, places = stream.gaps_us, stream.gaps_over(HARMLESS_HOLE_US)
    places = places[(places > 0) & (places < len(gaps_us) - 1)]
    beside_us = np.minimum(gaps_us[places - 1], gaps_us[places + 1])
    return np.asarray(places[(gaps_us[places] <= MAX_GAP_US) & (gaps_us[places] > 1.5 * beside_us)])


def riddled(stream: Stream) -> NDArray[np.bool_]:
    """The samples of the seconds around which holes hide too many steps."""
    t_us, gaps_us, places = stream.t_us, stream.gaps_us, holes(stream)
    if not len(places):
        return np.zeros(len(t_us), bool)
    middle_us = t_us // US_PER_S * US_PER_S + US_PER_S // 2
    at_us, lost_us = t_us[places] + gaps_us[places] // 2, gaps_us[places] - HARMLESS_HOLE_US
    lost_around_us = total_between(at_us, lost_us, middle_us - AROUND_US, middle_us + AROUND_US)
    # Where a window is riddled at all, the seconds that only just pass are no better than their neighbours.
    is_riddled = (lost_around_us > MOST_LOST_US).any()
    among_holes = lost_around_us > (MOST_LOST_US / 3 if is_riddled else MOST_LOST_US)

    # A run that ends sooner on both sides may lose no larger a share of its time.
    first, last = runs_of(stream, MAX_GAP_US)
    share = (t_us[last] - t_us[first]) / (2 * AROUND_US)
    is_holed = (share < 1) & (total_between(at_us, lost_us, t_us[first], t_us[last]) > share * MOST_LOST_US)
    return np.asarray(among_holes | Spans(first[is_holed], last[is_holed]).covering(len(t_us)))


def short_runs(stream: Stream) -> Spans:
    first, last = runs_of(stream, MAX_GAP_US)
    is_short = (stream.t_us[last] - stream.t_us[first] < SHORTEST_RUN_US) & (last - first >= _LONE_SAMPLES)
    return Spans(first[is_short], last[is_short])


def total_between(
    at_us: NDArray[np.int64], amounts: NDArray[Any], from_us: NDArray[np.int64], until_us: NDArray[np.int64]
) -> NDArray[np.int64]:
    if not len(at_us):
        return np.zeros(np.shape(from_us), np.int64)
    so_far = np.concatenate([[0], np.cumsum(amounts)])
    return np.asarray(so_far[np.searchsorted(at_us, until_us)] - so_far[np.searchsorted(at_us, from_us)])


def _runs_on(values: NDArray[np.float32], pauses: NDArray[np.intp]) -> bool:
    """Whether the signal goes on after the pauses from where it was, which tells late samples from lost ones."""
    changes = np.abs(np.diff(values.astype(np.float64))).sum(axis=0)
    beside = (changes[np.maximum(pauses - 1, 0)] + changes[pauses + 1]) / 2
    return bool(np.mean(changes[pauses]) <= MOST_JUMP_RATIO * np.mean(beside))


def _period_us(t_us: NDArray[np.int64], gaps_us: NDArray[np.int64]) -> float:
    """The sensor's own period: the time from each burst's end to the next's, over the samples that came in it."""
    ends = np.flatnonzero(gaps_us > QUICK_US)
    room_us, counts = np.diff(t_us[ends]), np.diff(ends)
    late_us = room_us - counts * np.median(room_us / counts)
    # A burst that is only late is made up for by the next. After a lost one, the time stays over.
    usual_us = max(5 * float(np.median(np.abs(late_us))), PAUSE_US[0])
    is_whole = np.minimum(late_us, late_us + np.r_[late_us[1:], 0]) <= usual_us
    return float(room_us[is_whole].sum() / counts[is_whole].sum())


def _within(values: NDArray[np.int64], bounds: tuple[int, int]) -> NDArray[np.bool_]:
    return (values > bounds[0]) & (values <= bounds[1])


def _is_held(stream: Stream, repeated: Spans) -> NDArray[np.bool_]:
    """Which of the repeated values are a slow sensor's."""
    first, last = repeated
    lasted_us = stream.t_us.take(last + 1, mode="clip") - stream.t_us[first]
    whole = np.flatnonzero((first > 0) & (last < len(stream) - 1) & _within(lasted_us, HELD_US))
    slow = whole[_is_no_flicker(stream.values, last[whole], lasted_us[whole])]
    if len(slow) < HELD_AMONG[0]:
        return np.zeros(len(first), bool)
    places, _ = _among_values(repeated)
    return _is_near(places, _crowded(places[slow]), reach=HELD_AMONG[1] // 2) & (lasted_us <= HELD_US[1])


def _is_no_flicker(
    values: NDArray[np.float32], last: NDArray[np.intp], lasted_us: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """Of values that lasted so long, up to the samples `last`: whether each ended as a slow sensor's does."""
    changes = np.abs(values.take(last + 1, axis=1).astype(np.float64) - values.take(last, axis=1))
    is_steady = np.abs(np.diff(np.log(lasted_us), prepend=np.inf)) <= np.log(STEADY_RATIO)
    return np.asarray((changes.sum(axis=0) > MOVEMENT_MPS2) | (is_steady & (np.count_nonzero(changes, axis=0) > 1)))


def _crowded(places: NDArray[np.intp]) -> NDArray[np.intp]:
    """Those that are in a crowd as dense as HELD_AMONG."""
    many, among = HELD_AMONG
    starts = np.flatnonzero(places[many - 1 :] - places[: max(len(places) - many + 1, 0)] < among)
    return places[Spans(starts, starts + many - 1).covering(len(places))]


def _is_near(places: NDArray[np.intp], others: NDArray[np.intp], reach: int) -> NDArray[np.bool_]:
    return np.searchsorted(others, places + reach, "right") > np.searchsorted(others, places - reach)


def _stuck(stream: Stream, repeated: Spans) -> NDArray[np.intp]:
    """Which of the repeated values come after fresh ones, in the midst of a movement."""
    stuck = np.flatnonzero(_within(stream.t_us[repeated.last] - stream.t_us[repeated.first], STUCK_US))
    if len(stuck) < LEAST_STUCK:
        return stuck[:0]
    places, repeats_before = _among_values(repeated)
    count = len(stream) - repeats_before[-1]
    stuck = stuck[(places[stuck] >= STUCK_NEIGHBOURS) & (places[stuck] < count - STUCK_NEIGHBOURS)]
    around = np.arange(-STUCK_NEIGHBOURS, STUCK_NEIGHBOURS + 1)[:, None] + places[stuck]
    around += repeats_before[np.searchsorted(places, around)]  # from values to their first samples
    earliest, previous, own = around[[0, STUCK_NEIGHBOURS - 1, STUCK_NEIGHBOURS]]
    follows_fresh = (own - earliest < 2 * STUCK_NEIGHBOURS) | (own - previous == 1)
    span_mps2 = np.ptp(stream.values.take(around, axis=1).astype(np.float64), axis=1).sum(axis=0)
    return np.asarray(stuck[follows_fresh & (span_mps2 > 2 * MOVEMENT_MPS2)])


def _among_values(repeated: Spans) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Their places if each value is counted once, and the repeats before each of them and in all."""
    repeats_before = np.concatenate([[0], np.cumsum(repeated.last - repeated.first)])
    return repeated.first - repeats_before[:-1], repeats_before
