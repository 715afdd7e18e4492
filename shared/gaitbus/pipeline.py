"""The stages, each a pure function of a batch of windows. A worker runs its own; a file goes through all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.epochs import ACTIVITIES, DECIMALS, NO_ACTIVITY, NO_POSE, RUN, STAIRS, STILL, WALK, Epochs
from gaitbus.core.heap import keep_freed_memory
from gaitbus.core.windows import Windows
from gaitbus.methods.choice import choose, load_method
from gaitbus.methods.parameters import Method
from gaitbus.methods.stages import (
    STAGES,
    Activities,
    EnergyMethod,
    PoseMethod,
    SpeedMethod,
    StepsMethod,
    WalkingMethod,
    tells_activity,
)
from gaitbus.signal.cutting import NO_GRAVITY, Cut

BATCH_WINDOWS = 128  # for a worker, whose first window waits for its last

# A file's batches are larger, since each costs as much as some 15 windows before any is analysed.
_ENOUGH_WINDOWS = 350
_ENOUGH_EPOCHS = 2160  # six hours, so that a still recording shows progress too
_MOST_WINDOWS = 512  # beyond this, features outgrow the processor's cache


class Pipeline:
    """The chosen methods of some or all stages."""

    def __init__(
        self,
        methods: Mapping[str, str | Method] | None = None,
        models: Path | None = None,
        stages: Sequence[str] = STAGES,
    ) -> None:
        keep_freed_memory()
        names = choose(methods)
        self._loaded = {stage: load_method(stage, names[stage], models) for stage in stages}
        self.labels = {stage: loaded.label for stage, loaded in self._loaded.items()}

    def run(self, windows: Windows, epochs: Epochs) -> None:
        """Fill in `epochs`, row for row with `windows`. Only windows with walking go past the first stage."""
        stages = list(self._loaded)
        if stages[:1] == ["walking"] and len(windows):
            method = self._loaded["walking"].method
            if windows.faint.any() and not tells_activity(method):  # such a method takes faint movement as stillness
                rows = np.flatnonzero(~windows.faint)
                self.run(windows[rows], clear := epochs[rows])
                epochs[rows] = clear
                return
            _walking(method, windows, epochs)
        later = [stage for stage in stages if stage != "walking"]
        rows = np.flatnonzero(epochs.walking.any(axis=1))
        if later and len(rows):
            walked_windows, walked = windows[rows], epochs[rows]
            for stage in later:
                _AFTER_WALKING[stage](self._loaded[stage].method, walked_windows, walked)
            epochs[rows] = walked

    def settle(self, epochs: Epochs) -> None:
        """Fill in epochs that the stillness gate left without a window."""
        if "walking" in self._loaded and tells_activity(self._loaded["walking"].method):
            epochs.activity[epochs.observed] = STILL
            epochs.running_steps[epochs.observed] = 0

    def finish(self, cut: Cut) -> Epochs:
        self.settle(cut.epochs)  # those with a window are then filled in anew
        for first in range(0, len(cut.moving), _MOST_WINDOWS):
            rows = np.arange(first, min(first + _MOST_WINDOWS, len(cut.moving)))
            moving = cut.epochs[cut.moving[rows]]
            self.run(cut.windows if len(rows) == len(cut.moving) else cut.windows[rows], moving)
            cut.epochs[cut.moving[rows]] = moving
        return cut.epochs

    def finish_all(self, cuts: Iterable[Cut]) -> Iterator[Epochs]:
        """The epochs of all the cuts, in order. Small cuts are joined, and share the cost of a batch."""
        held: list[Cut] = []
        for cut in cuts:
            held.append(cut)
            windows, epochs = sum(len(each.windows) for each in held), sum(len(each.epochs) for each in held)
            if windows >= _ENOUGH_WINDOWS or epochs >= _ENOUGH_EPOCHS:
                yield self.finish(_joined(held))
                held = []
        if held:
            yield self.finish(_joined(held))


def _joined(cuts: Sequence[Cut]) -> Cut:
    firsts = np.cumsum([0, *(len(cut.epochs) for cut in cuts[:-1])])
    return Cut(
        epochs=Epochs.concatenate([cut.epochs for cut in cuts]),
        moving=np.concatenate([first + cut.moving for first, cut in zip(firsts, cuts, strict=True)]),
        windows=Windows.concatenate([cut.windows for cut in cuts]),
        conflicts=sum(cut.conflicts for cut in cuts),
    )


def _walking(method: WalkingMethod, windows: Windows, epochs: Epochs) -> None:
    if tells_activity(method):
        epochs.note(windows.faint & ~windows.has_gravity, NO_GRAVITY)
    found = method.detect(windows, epochs)
    if isinstance(found, Activities):
        _activities(found, epochs)
    else:
        epochs.walking = epochs.observed & ~np.isnan(found)
        epochs.cadence_spm = _while_walking(epochs, "cadence_spm", found)


def _activities(found: Activities, epochs: Epochs) -> None:
    activity = np.where(epochs.observed, found.activity, NO_ACTIVITY)
    if ((activity < NO_ACTIVITY) | (activity >= len(ACTIVITIES))).any():
        raise ArithmeticError("the walking method gave an activity that does not exist")
    walking, running = np.isin(activity, (WALK, *STAIRS)), activity == RUN
    if np.isnan(found.cadence_spm[walking | running]).any():
        raise ArithmeticError("the walking method left a second of walking or running without a cadence")
    epochs.activity, epochs.walking = activity.astype(np.int8), walking
    epochs.cadence_spm = _while_walking(epochs, "cadence_spm", found.cadence_spm)
    running_steps = _checked("steps", np.where(running, found.cadence_spm.astype(np.float64) / 60, 0))
    epochs.running_steps = np.where(activity == NO_ACTIVITY, np.nan, running_steps)


def _pose(method: PoseMethod, windows: Windows, epochs: Epochs) -> None:
    epochs.pose = np.where(epochs.walking, method.classify(windows, epochs), NO_POSE).astype(np.int8)


def _steps(method: StepsMethod, windows: Windows, epochs: Epochs) -> None:
    steps, cadence_spm = method.count(windows, epochs)
    if np.isnan(steps[epochs.walking]).any():
        raise ArithmeticError("the steps method left a walking second without a count")
    epochs.steps = np.nan_to_num(_while_walking(epochs, "steps", steps))
    epochs.cadence_spm = _while_walking(epochs, "cadence_spm", cadence_spm)


def _speed(method: SpeedMethod, windows: Windows, epochs: Epochs) -> None:
    epochs.speed_mps = _while_walking(epochs, "speed_mps", method.speed_mps(windows, epochs))


def _energy(method: EnergyMethod, windows: Windows, epochs: Epochs) -> None:
    epochs.energy_w = _while_walking(epochs, "energy_w", method.energy_w(windows.people, epochs))


def _while_walking(epochs: Epochs, column: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
    return _checked(column, np.where(epochs.walking, values, np.nan).astype(np.float64))


def _checked(column: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
    if np.isinf(values).any() or (values < 0).any():
        raise ArithmeticError(f"a method gave a negative or infinite {column}")
    return values.round(DECIMALS[column])


_AFTER_WALKING: dict[str, Callable[[Any, Windows, Epochs], None]] = {
    "pose": _pose,
    "steps": _steps,
    "speed": _speed,
    "energy": _energy,
}
