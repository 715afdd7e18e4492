"""The rows that the default models learn from: one person's windows, varied several times over, as frames."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaitbus.epochs import EPOCH_S
from gaitbus.signal.gait_features import EPOCH_FRAMES, MARGIN, Frames, frames_of, with_margins
from gaitbus.signal.harmonics import harmonic_features
from gaitbus.signal.motion import Floats
from gaitbus.training.corpus import NO_SPAN, Corpus, Examples
from gaitbus.training.fitting import CannotFitError
from gaitbus.training.step_rate import step_rate_labels
from gaitbus.training.variation import Varied, vary

_COPIES = 5
_FAITHFUL_COPIES = 2  # these keep the pace and size of the movement
_SCARCE = ("cycle", "jump", "vehicle")  # three times the copies
_ROWS_PER_COPY = 4  # neighbouring frames overlap, so more of one window would teach little
_WAITING_MPS2 = 0.15  # a second this still, inside a walk, teaches nothing either way
_INPUTS = ("spectra", "shape", "envelope", "tilt")


@dataclass(frozen=True, slots=True)
class Lessons:
    """`frames` has one frame a record, row for row with `labels`."""

    frames: Frames
    labels: pd.DataFrame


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
    original = frames_of(examples.windows)
    step_hz = step_rate_labels(examples, original)
    waiting = examples.label("walking", False) & (original["bounce_mps2"][:, EPOCH_FRAMES] < _WAITING_MPS2)
    span = np.where(waiting, NO_SPAN, examples.span)

    scarce = labelled[spans.activity.isin(_SCARCE).to_numpy()[examples.span[labelled].max(axis=1)]]
    rows = np.concatenate([np.tile(labelled, _COPIES), np.tile(scarce, 2 * _COPIES)])
    faithful = np.arange(len(rows)) < _FAITHFUL_COPIES * len(labelled)
    usual_hz = pd.DataFrame(step_hz).median(axis=1).to_numpy()
    about = spans.iloc[examples.span[rows].max(axis=1)].assign(step_hz=usual_hz[rows], faithful=faithful)
    varied = vary(random, replace(examples.windows, extras={}, _derived={})[rows], about)
    return _drawn(random, varied, spans, span[rows], step_hz[rows])


def _drawn(
    random: np.random.Generator, varied: Varied, spans: pd.DataFrame, span: NDArray[np.intp], step_hz: Floats
) -> Lessons:
    """Some frames of each copy, with the labels of the seconds that they were before the change of tempo."""
    frames = frames_of(varied.windows)
    was = np.floor((np.arange(EPOCH_S) + 0.5 - EPOCH_S / 2) * varied.tempo[:, None] + EPOCH_S / 2).astype(int)
    span = np.take_along_axis(span, was.clip(0, EPOCH_S - 1), axis=1)
    step_hz = np.take_along_axis(step_hz, was.clip(0, EPOCH_S - 1), axis=1) * varied.tempo[:, None]
    usable = (was >= 0) & (was < EPOCH_S) & (span != NO_SPAN) & (frames["seen"][:, EPOCH_FRAMES] >= 0.5)
    copy, second = np.nonzero(usable & (random.random(usable.shape) < _ROWS_PER_COPY / EPOCH_S))

    labels = spans[["data_set", "person", "activity", "placement", "walking"]].iloc[span[copy, second]]
    labels = labels.reset_index(drop=True).assign(
        halted=varied.halted[copy, second],
        step_hz=step_hz[copy, second],
        pose=varied.pose[copy],
        is_watch=varied.windows.is_watch[copy],
    )
    labels["walking"] &= ~labels.halted
    harmonics = harmonic_features(frames, with_margins(np.nan_to_num(step_hz, nan=1)))
    inputs = {name: frames[name] for name in _INPUTS} | {"harmonics": harmonics}
    return Lessons(_single_frames(inputs, copy, second + MARGIN), labels)


def _single_frames(inputs: dict[str, Floats], window: NDArray[np.intp], frame: NDArray[np.intp]) -> Frames:
    single = np.empty(len(window), [(name, np.float32, (1, values.shape[2])) for name, values in inputs.items()])
    for name, values in inputs.items():
        single[name][:, 0] = values[window, frame]
    return single
