"""Cut samples into windows. Files and the fleet both come through `cut_windows`, which is why they agree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.epochs import EPOCH_S, MOTIONLESS, MOVED, Epochs
from gaitbus.core.person import Person
from gaitbus.core.samples import US_PER_S, Samples, Stream, concatenate, settle
from gaitbus.core.windows import CONTEXT_S, COUNTS_PER_MPS2, EXTRA_SENSORS, WINDOW_SAMPLES, Windows
from gaitbus.signal import resample, timing
from gaitbus.signal.stretches import runs_of, without_repeats
from gaitbus.signal.survey import survey

# Gravity alone keeps the magnitude near 9.8 m/s²; no gait brings its mean outside these bounds.
PLAUSIBLE_MPS2 = (3.0, 60.0)

TOO_SLOW = "Seconds sampled at under 10 Hz are left unobserved: gait cannot be measured from them."
IMPLAUSIBLE = "Seconds whose acceleration cannot be in m/s² (or lacks the gravity it should have) are left unobserved."
CONFLICT = "Different samples shared a timestamp; the smallest of each was kept."
NO_GRAVITY = "The acceleration lacks gravity, so what needs it is left empty. Turn on the gravity or total stream."

_EPOCH_US = EPOCH_S * US_PER_S
_CONTEXT_US = CONTEXT_S * US_PER_S
_GROUP_WINDOWS = 128  # resampled at once, which bounds the temporaries


@dataclass(frozen=True, slots=True)
class Cut:
    """Epochs, none walking yet, and the windows of those with movement: `windows[i]` is `epochs[moving[i]]`'s."""

    epochs: Epochs
    moving: NDArray[np.intp]
    windows: Windows
    conflicts: int


def cut_windows(samples: Samples, start_s: NDArray[np.int64], people: Sequence[Person]) -> Cut:
    """Cut the epochs that start at `start_s` (ascending), one for each person, from samples in any order."""
    settled = {sensor: settle(stream) for sensor, stream in samples.items() if len(stream)}
    mended = timing.mend({sensor: stream for sensor, (stream, _) in settled.items()}, start_s)
    streams = mended.streams
    epochs, is_linear, moving, faint, rate_hz = _survey_sources(streams, mended.start_s)
    epochs.start_s = start_s
    for note, where in mended.notes.items():
        epochs.note(where if note in timing.REPAIRS else where & ~epochs.observed.all(axis=1), note)

    conflicts = np.zeros(len(start_s), np.intp)
    for _, lost_us in settled.values():
        conflicts += np.diff(np.searchsorted(lost_us, [start_s * US_PER_S, start_s * US_PER_S + _EPOCH_US]), axis=0)[0]
    epochs.note(conflicts > 0, CONFLICT)

    rows = np.flatnonzero(moving & epochs.observed.any(axis=1))
    carriers = [people[row] for row in rows.tolist()]
    windows = _resampled(streams, mended.start_s[rows], is_linear[rows], rate_hz[rows], carriers)
    windows.faint = faint[rows]
    # A faint window gets this note from the pipeline, if a method is shown it.
    lacks_gravity = np.zeros(len(start_s), bool)
    lacks_gravity[rows] = ~windows.has_gravity & ~windows.faint
    epochs.note(lacks_gravity, NO_GRAVITY)
    return Cut(epochs, rows, windows, int(conflicts.sum()))


def cut_recording(chunks: Iterable[Samples], person: Person) -> Iterator[Cut]:
    """Cut every epoch of a recording, holding one chunk at a time. Each chunk is later than all before it."""
    held: Samples = {}
    done_us = np.iinfo(np.int64).min
    for chunk in chunks:
        held = concatenate([held, {sensor: stream for sensor, stream in chunk.items() if len(stream)}])
        if not held:
            continue
        held = {sensor: _in_time_order(stream) for sensor, stream in held.items()}
        latest_us = max(int(stream.t_us[-1]) for stream in held.values() if len(stream))
        complete_us = (latest_us - _CONTEXT_US) // _EPOCH_US * _EPOCH_US
        yield from _cut_span(held, done_us, complete_us, person)
        done_us = complete_us
        held = {sensor: stream.between(done_us - _CONTEXT_US, latest_us + 1) for sensor, stream in held.items()}
    yield from _cut_span(held, done_us, np.iinfo(np.int64).max, person)


def _in_time_order(stream: Stream) -> Stream:
    return stream if stream.is_rising else stream[np.argsort(stream.t_us, kind="stable")]


def _sampled_epochs(stream: Stream) -> NDArray[np.int64]:
    """The numbers of the epochs that hold a sample. A run without a gap longer than an epoch skips none."""
    first, last = (stream.t_us[ends] // _EPOCH_US for ends in runs_of(stream, _EPOCH_US))
    counts = last - first + 1
    return np.asarray(np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts))


def _cut_span(samples: Samples, from_us: int, until_us: int, person: Person) -> Iterator[Cut]:
    sensors = {"acceleration", "linear"} & samples.keys()
    sampled = [_sampled_epochs(samples[sensor]) for sensor in sensors if len(samples[sensor])]
    start_us = without_repeats(np.sort(np.concatenate([np.empty(0, np.int64), *sampled]))) * _EPOCH_US
    start_s = start_us[(start_us >= from_us) & (start_us < until_us)] // US_PER_S
    if len(start_s):
        yield cut_windows(samples, start_s, [person] * len(start_s))


def _survey_sources(
    streams: Samples, start_s: NDArray[np.int64]
) -> tuple[Epochs, NDArray[np.bool_], NDArray[np.bool_], NDArray[np.bool_], NDArray[np.float32]]:
    """Take each epoch from the total acceleration, or from the linear one where that observed more."""
    count = len(start_s)
    epochs = Epochs.not_walking(start_s, np.zeros((count, EPOCH_S), bool))
    is_linear, moving, faint, too_slow, implausible = np.zeros((5, count), bool)
    rate_hz = np.zeros(count, np.float32)
    for sensor, least_mps2 in (("acceleration", PLAUSIBLE_MPS2[0]), ("linear", 0.0)):
        if sensor not in streams:
            continue
        found = survey(streams[sensor], start_s)
        plausible = (found.rms_mps2 >= least_mps2) & (found.rms_mps2 <= PLAUSIBLE_MPS2[1])
        better = plausible & (found.observed.sum(axis=1) > epochs.observed.sum(axis=1))
        epochs.observed[better], moving[better] = found.observed[better], found.moving[better]
        rate_hz[better], is_linear[better] = found.rate_hz[better], sensor == "linear"
        faint[better], epochs.motion[better] = found.faint[better], np.where(found.moved[better], MOVED, MOTIONLESS)
        too_slow |= found.too_slow
        implausible |= ~plausible & found.observed.any(axis=1)
    incomplete = ~epochs.observed.all(axis=1)
    epochs.note(too_slow & incomplete, TOO_SLOW)
    epochs.note(implausible & incomplete, IMPLAUSIBLE)
    return epochs, is_linear, moving, faint, rate_hz


def _resampled(
    streams: Samples,
    start_s: NDArray[np.int64],
    is_linear: NDArray[np.bool_],
    rate_hz: NDArray[np.float32],
    people: list[Person],
) -> Windows:
    acceleration = np.empty((len(start_s), 3, WINDOW_SAMPLES), np.float32)
    mask = np.empty((len(start_s), WINDOW_SAMPLES), bool)
    has_gravity = ~is_linear
    for sensor, rows in (("acceleration", np.flatnonzero(~is_linear)), ("linear", np.flatnonzero(is_linear))):
        for group in (rows[first : first + _GROUP_WINDOWS] for first in range(0, len(rows), _GROUP_WINDOWS)):
            values, seen = resample.interpolate(streams[sensor], start_s[group])
            if sensor == "linear" and "gravity" in streams:
                has_gravity[group] = _add_gravity(
                    values, seen, resample.interpolate(streams["gravity"], start_s[group])
                )
            acceleration[group], mask[group] = _filled_and_rounded(values, seen), seen
    extras = {sensor: _extra(streams, sensor, start_s) for sensor in EXTRA_SENSORS if sensor in streams and people}
    return Windows(acceleration, mask, has_gravity, rate_hz, people, extras)


def _add_gravity(linear: NDArray[np.float32], seen: NDArray[np.bool_], gravity: resample.Gridded) -> NDArray[np.bool_]:
    """Add gravity, in place, to the windows where its stream covers nearly all of the linear one."""
    values, gravity_seen = gravity
    covered = np.asarray((seen & gravity_seen).sum(axis=1) >= 0.9 * seen.sum(axis=1))
    linear[covered] += values[covered]
    seen[covered] &= gravity_seen[covered]
    return covered


def _filled_and_rounded(values: NDArray[np.float32], seen: NDArray[np.bool_]) -> NDArray[np.float32]:
    if len(rows := np.flatnonzero(~seen.all(axis=1))):
        totals = np.multiply(values[rows].T, seen[rows].T[:, None], order="C").sum(axis=0)  # sample after sample
        means = np.zeros((*values.shape[:2], 1), np.float32)
        means[rows, :, 0] = (totals / seen[rows].sum(axis=1, dtype=np.float32)).T
        np.copyto(values, means, where=~seen[:, None])
    values *= COUNTS_PER_MPS2
    np.clip(np.rint(values, out=values), -32767, 32767, out=values)
    values /= COUNTS_PER_MPS2
    values += 0  # turns -0.0, which an integer cannot carry, into 0.0
    return values


def _extra(streams: Samples, sensor: str, start_s: NDArray[np.int64]) -> NDArray[np.float32]:
    values, seen = (resample.interpolate if sensor == "gyroscope" else resample.hold)(streams[sensor], start_s)
    return np.where(seen[:, None], values, np.float32(np.nan))
