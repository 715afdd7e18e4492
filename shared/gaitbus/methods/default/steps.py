"""The steps of each walking second: its cadence within a bout, and a learned count at the bout's ends.

A bout seldom starts or stops on a whole second, and its first and last steps are too faint to be called walking. A
network trained on timed footfalls says what share of the cadence each second holds. cards/steps.md is the card.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.epochs import RUN, Epochs
from gaitbus.core.windows import Windows
from gaitbus.methods.default.features import Features
from gaitbus.methods.default.features.frames import EPOCH_FRAMES, with_margins
from gaitbus.methods.default.model import Model
from gaitbus.methods.default.step_rate import StepRate
from gaitbus.methods.weights import Weights


@dataclass(frozen=True, slots=True)
class DefaultSteps:
    model: Model

    def count(self, windows: Windows, epochs: Epochs) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        share = self.model(Features.of(windows))[:, EPOCH_FRAMES, 0].clip(0, 1).astype(float)
        paused = epochs.observed & ~epochs.walking & (epochs.activity != RUN)
        at_an_end = _sum_of_neighbours(paused) > 0
        # A paused second's steps go to the walking second beside it, or half to each of two.
        lent = paused * share / np.maximum(_sum_of_neighbours(epochs.walking), 1)
        return np.where(at_an_end, share + _sum_of_neighbours(lent), 1) * epochs.cadence_spm / 60, epochs.cadence_spm


def _sum_of_neighbours(values: NDArray[np.bool_] | NDArray[np.float64]) -> NDArray[np.float64]:
    total = np.zeros(values.shape)
    total[:, 1:] += values[:, :-1]
    total[:, :-1] += values[:, 1:]
    return total


@dataclass(frozen=True, slots=True)
class StepsOf01:
    """For a model file of format 1, which holds the step-rate network: every walking second counts its step rate."""

    step_rate: StepRate

    def count(self, windows: Windows, epochs: Epochs) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        step_hz = self.step_rate(Features.of(windows), with_margins(epochs.walking))[:, EPOCH_FRAMES].astype(float)
        return step_hz, 60 * step_hz


def load(weights: Weights) -> DefaultSteps | StepsOf01:
    arrays = weights.read("steps_default")
    return DefaultSteps(Model(arrays)) if "inputs" in arrays else StepsOf01(StepRate(arrays))
