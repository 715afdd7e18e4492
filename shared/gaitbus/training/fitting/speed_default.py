"""Step length, by ridge regression on the inputs and on random waves of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gaitbus._lacking import height_m
from gaitbus.epochs import EPOCH_S
from gaitbus.models import Arrays
from gaitbus.signal.gait_features import frames_of
from gaitbus.signal.motion import Floats
from gaitbus.speed.default import basis, by_stature, speed_inputs
from gaitbus.training import augment
from gaitbus.training.corpus import NO_SPAN, Corpus, Examples
from gaitbus.training.fitting import CannotFitError
from gaitbus.training.lessons import own_random
from gaitbus.training.networks import balanced
from gaitbus.training.step_rate import step_rate_labels

_WAVES = 300
_RIDGE = 5e-4
_CADENCE_EMPHASIS = 3  # cadence is the one input that means the same in every pose


def fit(corpus: Corpus, seed: int) -> Arrays:
    everyone = [own for own in corpus.derived(_step_lengths, seed) if own]
    if len(everyone) < 2:
        raise CannotFitError("it needs walks with a measured speed from at least two people")
    inputs = np.concatenate([own for own, _ in everyone])
    labels = pd.concat([own for _, own in everyone], ignore_index=True)
    # Walking on a belt is not what the model is used on.
    weights = balanced(labels, ["data_set"]) * np.where(labels.setting == "treadmill", 0.5, 1)
    model = _untrained(inputs, np.random.default_rng(seed))
    terms = basis(model, inputs[None])[0].astype(float)
    weighted = terms.T * (weights / weights.sum())
    prior_variance = np.r_[1e6, 1, np.full(inputs.shape[1] - 1, 0.001), np.full(_WAVES, 2 / _WAVES)]
    normal = weighted @ terms + np.diag(_RIDGE / prior_variance)
    return model | {"coefficients": np.linalg.solve(normal, weighted @ labels.log_step_m)[:, None].astype(np.float32)}


def _untrained(inputs: Floats, random: np.random.Generator) -> Arrays:
    spread = inputs.std(axis=0) + 0.02
    spread[0] /= _CADENCE_EMPHASIS
    model = {
        "mean": inputs.mean(axis=0),
        "spread": spread,
        "lowest": inputs.min(axis=0),
        "highest": inputs.max(axis=0),
        "directions": random.normal(0, inputs.shape[1] ** -0.5, (inputs.shape[1], _WAVES)),
        "phases": random.uniform(0, 2 * np.pi, _WAVES),
    }
    return {name: values.astype(np.float32) for name, values in model.items()}


def _step_lengths(everything: Examples, seed: int) -> tuple[Floats, pd.DataFrame] | None:
    """Each walk as recorded, and as a slower and differently calibrated phone would have recorded it."""
    examples = everything.where(everything.spans.walking & (everything.spans.speed_mps > 0))
    if not len(examples):
        return None
    random, windows = own_random(examples, seed), examples.windows
    rate_hz = np.minimum(random.choice([10, 10, 12.5, 16, 20, 25], len(windows)), windows.sample_rate_hz)
    slower = augment.sampled_at(augment.miscalibrated(random, windows.acceleration), rate_hz)
    frames = frames_of(windows)
    degraded = frames_of(replace(windows, acceleration=slower, sample_rate_hz=rate_hz))

    step_hz = step_rate_labels(examples, frames).astype(float)
    step_m = examples.label("speed_mps") / step_hz / by_stature(height_m(windows.people, examples.epochs))
    kept = (examples.span != NO_SPAN) & (np.arange(EPOCH_S) % 3 == 1)
    labels = examples.spans[["data_set", "person", "setting"]].iloc[examples.span[kept]]
    inputs = np.concatenate([speed_inputs(version, step_hz)[kept] for version in (frames, degraded)])
    return inputs, pd.concat([labels.assign(log_step_m=np.log(step_m[kept]))] * 2)
