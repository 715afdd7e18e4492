"""The rows that the default models learn from: one person's windows, varied several times over, as frames."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaitbus.epochs import EPOCH_S, NO_POSE
from gaitbus.signal.gait_features import EPOCH_FRAMES, MARGIN, Frames, frames_of
from gaitbus.signal.motion import Floats
from gaitbus.signal.windows import EPOCH_SECONDS, RATE_HZ, WINDOW_S, Windows
from gaitbus.training import augment
from gaitbus.training.corpus import NO_SPAN, Corpus, Examples
from gaitbus.training.fitting import CannotFitError
from gaitbus.training.grips import regripped
from gaitbus.training.step_rate import step_rate_labels

_COPIES = 5
_FAITHFUL_COPIES = 2  # these keep the gait's pace and size, so that its speed label still holds
_SCARCE = ("cycle", "jump", "vehicle")  # twice the copies
_ROWS_PER_COPY = 4  # neighbouring frames overlap, so more of one window would teach little
_WAITING_MPS2 = 0.15  # a second this still, inside a walk, teaches nothing either way
_INPUTS = ("spectra", "shape", "envelope", "tilt")


@dataclass(frozen=True, slots=True)
class Lessons:
    """`frames` has one frame a record, row for row with `labels`."""

    frames: Frames
    labels: pd.DataFrame


@dataclass(frozen=True, slots=True)
class _Varied:
    windows: Windows
    tempo: Floats  # (window,)
    gain: Floats
    halted: NDArray[np.bool_]  # (window, second): the movement was taken out here
    pose: NDArray[Any]


def lessons_from(corpus: Corpus, seed: int, wanted: Callable[[pd.DataFrame], Any], lack: str) -> Lessons:
    """The lessons whose labels `wanted` picks. `lack` is the complaint if there are too few."""
    everyone = [own for own in corpus.derived(_lessons, seed) if own]
    picked = [np.asarray(wanted(own.labels), bool) for own in everyone]
    if sum(rows.sum() for rows in picked) < 50:
        raise CannotFitError(lack)
    frames = np.concatenate([own.frames[rows] for own, rows in zip(everyone, picked, strict=True)])
    labels = pd.concat([own.labels[rows] for own, rows in zip(everyone, picked, strict=True)], ignore_index=True)
    return Lessons(frames, labels)


def own_random(examples: Examples, seed: int) -> np.random.Generator:
    """A generator for one person, so that their lessons are the same whoever else is in the corpus."""
    return np.random.default_rng([seed, zlib.crc32(examples.spans.person.iloc[0].encode())])


def _lessons(examples: Examples, seed: int) -> Lessons | None:
    spans, random = examples.spans, own_random(examples, seed)
    labelled = np.flatnonzero((examples.span != NO_SPAN).any(axis=1))
    if not len(labelled):
        return None
    original = examples.windows.derived(frames_of)
    step_hz = step_rate_labels(examples, original)
    waiting = examples.label("walking", False) & (original["bounce_mps2"][:, EPOCH_FRAMES] < _WAITING_MPS2)
    span = np.where(waiting, NO_SPAN, examples.span)

    scarce = labelled[spans.activity.isin(_SCARCE).to_numpy()[examples.span[labelled].max(axis=1)]]
    rows = np.concatenate([np.tile(labelled, _COPIES), np.tile(scarce, _COPIES)])
    faithful = np.arange(len(rows)) < _FAITHFUL_COPIES * len(labelled)
    varied = _varied(random, examples.windows, rows, spans.iloc[examples.span[rows].max(axis=1)], faithful)
    frames = frames_of(varied.windows)

    source = np.floor((np.arange(EPOCH_S) + 0.5 - EPOCH_S / 2) * varied.tempo[:, None] + EPOCH_S / 2).astype(int)
    inside = (source >= 0) & (source < EPOCH_S)
    source = (rows[:, None], source.clip(0, EPOCH_S - 1))
    usable = inside & (span[source] != NO_SPAN) & (frames["seen"][:, EPOCH_FRAMES] >= 0.5)
    copy, second = np.nonzero(usable & (random.random(usable.shape) < _ROWS_PER_COPY / EPOCH_S))

    columns = ["data_set", "person", "activity", "placement", "walking", "speed_mps", "height_m"]
    labels = spans[columns].iloc[span[source][copy, second]].reset_index(drop=True)
    labels = labels.assign(
        halted=varied.halted[copy, second],
        near_halt=varied.halted.any(axis=1)[copy],
        step_hz=step_hz[source][copy, second] * varied.tempo[copy],
        pose=varied.pose[copy],
        tempo=varied.tempo[copy],
        faithful=faithful[copy],
        has_gravity=varied.windows.has_gravity[copy],
        is_watch=varied.windows.is_watch[copy],
    )
    labels["walking"] &= ~labels.halted
    return Lessons(_single_frames(frames, copy, second + MARGIN), labels)


def _single_frames(frames: Frames, window: NDArray[np.intp], frame: NDArray[np.intp]) -> Frames:
    single = np.empty(len(window), [(name, np.float32, (1, frames[name].shape[2])) for name in _INPUTS])
    for name in _INPUTS:
        single[name][:, 0] = frames[name][window, frame]
    return single


def _varied(
    random: np.random.Generator, windows: Windows, rows: NDArray[np.intp], spans: pd.DataFrame, faithful: NDArray[Any]
) -> _Varied:
    def some(share: float) -> NDArray[np.bool_]:
        return random.random(len(rows)) < share

    values, mask = windows.acceleration[rows], windows.mask[rows]
    tempo, gain = _pace(random, spans, faithful)
    values[~faithful], mask[~faithful] = augment.played_at(values[~faithful], mask[~faithful], tempo[~faithful])
    values[~faithful] = augment.scaled(values[~faithful], gain[~faithful, None])

    halts, halted = some(0.2), np.zeros((len(rows), WINDOW_S), bool)
    going = np.clip(0.5 + augment.stretch_of_time(random, halts.sum()) / 0.6, 0, 1)
    values[halts] = augment.scaled(values[halts], going) + augment.fidgeting(random, halts.sum()) * (1 - going[:, None])
    halted[halts] = going[:, RATE_HZ // 2 :: RATE_HZ] < 0.5

    gaps = some(0.2)
    mask[gaps] &= augment.stretch_of_time(random, gaps.sum()) > 0
    rate_hz = np.where(some(0.35), random.choice([10, 10, 10, 12.5, 16, 20, 25], len(rows)), RATE_HZ).astype(np.float32)
    rate_hz[rate_hz >= 0.9 * windows.sample_rate_hz[rows]] = RATE_HZ
    values = augment.sampled_at(augment.miscalibrated(random, values), rate_hz)
    values, pose = regripped(random, values, np.where(spans.walking, spans.pose, NO_POSE))

    has_gravity = faithful | some(0.8)
    values[~has_gravity] -= augment.trend(values[~has_gravity])
    values[~has_gravity] *= mask[~has_gravity, None]
    people = [windows.people[row] for row in rows]
    varied = replace(windows, acceleration=values, mask=mask, has_gravity=has_gravity, people=people, extras={})
    varied.sample_rate_hz = np.minimum(rate_hz, windows.sample_rate_hz[rows])
    return _Varied(varied, tempo, gain, halted[:, EPOCH_SECONDS], pose)


def _pace(random: np.random.Generator, spans: pd.DataFrame, faithful: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """A tempo and a gain for each copy. Running slowed much would be a walk, and slower walking is also gentler."""
    activity = spans.activity.to_numpy()
    slowest = np.select([activity == "walk", activity == "run", activity == "cycle"], [0.65, 0.92, 0.7], 0.8)
    fastest = np.where(spans.walking, 1.15, 1.25)
    tempo = np.exp(random.uniform(np.log(slowest), np.log(fastest)))
    gain = tempo ** np.where(spans.walking, 1.5, 0.5) * np.exp(random.normal(0, 0.15, len(tempo)))
    return np.where(faithful, 1, tempo).astype(np.float32), np.where(faithful, 1, gain).astype(np.float32)
