"""The named features of a batch of windows.

A feature's full name is `group.name`. GROUPS says which function defines each group. A group is computed when a model
first asks for one of its features, and once for the batch, however many stages ask.

Released weights depend on these definitions. Add features, and never alter one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.windows import Windows
from gaitbus.errors import GaitbusError
from gaitbus.methods.default.features import axes, harmonics, periodicity, rise, short_spectrum, spectra, waveform
from gaitbus.methods.default.features.frames import FRAME_SECONDS, FRAMES_PER_WINDOW, Named, local_mean
from gaitbus.methods.default.features.group import Group, Names
from gaitbus.methods.default.features.moments import Moments, moments_of
from gaitbus.methods.default.features.motion import Floats, Motion, split_motion
from gaitbus.methods.default.features.spectra import Spectra, spectra_of

_SURROUNDINGS_S = 2.5
_SLOWEST_HZ, _FAST_ENOUGH_HZ = 10, 20  # between these sample rates, sharp footfalls alias less and less

GROUPS: dict[str, Callable[[Features], Mapping[str, Floats]]] = {
    "recording": lambda batch: batch.recording,
    "waveform": lambda batch: waveform.waveform(batch.motion, batch.moments),
    "envelope": lambda batch: waveform.envelope(batch.moments),
    "spectrum": lambda batch: spectra.spectrum(batch.spectra),
    "regularity": lambda batch: spectra.regularity(batch.spectra),
    "short_spectrum": lambda batch: short_spectrum.short_spectrum(batch.motion),
    "periodicity": lambda batch: periodicity.periodicity(batch.motion),
    "tilt": lambda batch: axes.tilt(batch.motion, batch.moments),
    "axes": lambda batch: axes.axes(batch.motion),
}
GROUPS_AT_STEP_RATE: dict[str, Callable[[Features, Floats], Named]] = {
    "harmonics": lambda batch, step_hz: harmonics.harmonics(batch.spectra, step_hz),
    "rise": lambda batch, step_hz: rise.rise(batch.motion, batch.spectra, step_hz),
}
_GROUPS_OF_WHOLE_WINDOW = ("recording", "periodicity")  # the same in every frame


@dataclass(slots=True)
class Features:
    recording: Named
    motion: Motion
    moments: Moments
    spectra: Spectra
    _groups: dict[str, Group] = field(default_factory=dict)
    _step_hz: Floats | None = None  # at which those of GROUPS_AT_STEP_RATE in `_groups` were computed
    outputs: dict[object, Floats] = field(default_factory=dict)  # (window, ...): of networks that stages share
    _subsets: dict[bytes, Features] = field(default_factory=dict)

    @staticmethod
    def of(windows: Windows) -> Features:
        return windows.derived(_described)

    def __getitem__(self, rows: NDArray[np.intp]) -> Features:
        """Those of some windows. The pipeline asks for the same ones as the walking stage, and so inherits its work."""
        key, self._subsets, earlier = rows.tobytes(), {}, self._subsets
        self._subsets = {key: earlier[key] if key in earlier else self._subset(rows)}
        return self._subsets[key]

    def _subset(self, rows: NDArray[np.intp]) -> Features:
        return Features(
            recording=_rows_of(self.recording, rows),
            motion=Motion(**_rows_of(vars(self.motion), rows, window_axis=-2)),
            moments=Moments(**_rows_of(vars(self.moments), rows)),
            spectra=Spectra(**_rows_of(vars(self.spectra), rows)),
            _groups={name: group.of_windows(rows) for name, group in self._groups.items()},
            _step_hz=None if self._step_hz is None else self._step_hz[rows],
            outputs=_rows_of(self.outputs, rows),
        )

    @property
    def observed(self) -> Floats:
        """(window, frame): the observed share of the frame's middle second."""
        return self.moments.observed_in_second.take(FRAME_SECONDS, axis=1)

    @property
    def surroundings(self) -> Floats:
        """(window, frame, frame): the pooling of each frame's observed neighbours, for models that see any movement."""
        return local_mean(self.observed, _SURROUNDINGS_S)

    def table(self, names: Sequence[str], step_hz: Floats | None = None) -> Floats:
        """(window, frame, name). `step_hz` is (window, frame), and is needed for GROUPS_AT_STEP_RATE."""
        return np.concatenate(self.columns(names, step_hz), axis=2)

    def of_whole_window(self, names: Sequence[str]) -> Floats:
        """(window, 1, name), of features that are the same in every frame."""
        none = np.empty((len(self.motion.observed), 1, 0), np.float32)
        return np.concatenate([none, *(piece[:, :1] for piece in self.columns(names))], axis=2)

    def columns(self, names: Sequence[str], step_hz: Floats | None = None) -> list[Floats]:
        """The table in pieces, which are views of the groups."""
        if step_hz is not None and not (self._step_hz is not None and np.array_equal(step_hz, self._step_hz)):
            self._groups = {name: group for name, group in self._groups.items() if name in GROUPS}
            self._step_hz = step_hz
        return [piece for group, own in _by_group(tuple(names)) for piece in self._columns_of(group, own)]

    def _columns_of(self, group: str, names: Names) -> list[Floats]:
        if group not in self._groups and group in GROUPS:
            self._groups[group] = Group.of(GROUPS[group](self))
        elif group not in self._groups and group in GROUPS_AT_STEP_RATE and self._step_hz is not None:
            self._groups[group] = Group.of(GROUPS_AT_STEP_RATE[group](self, self._step_hz))
        try:
            return self._groups[group].columns(names)
        except KeyError:
            lacking = next(f"{group}.{name}" for name in names if name not in self._groups.get(group, ()))
            raise GaitbusError(f"a model file lists the input {lacking!r}, which this release lacks") from None


def is_of_whole_window(full_name: str) -> bool:
    return full_name.partition(".")[0] in _GROUPS_OF_WHOLE_WINDOW


@cache
def _by_group(full_names: Names) -> list[tuple[str, Names]]:
    """Each stretch of names that share a group: the group, and the names within it."""
    parted = (full_name.partition(".") for full_name in full_names)
    return [(group, tuple(name for *_, name in own)) for group, own in groupby(parted, key=lambda parts: parts[0])]


def _described(windows: Windows) -> Features:
    motion = split_motion(windows)
    return Features(_recording(windows), motion, moments_of(motion), spectra_of(motion))


def _recording(windows: Windows) -> Named:
    """How the window was recorded."""
    by_window = {
        "lacks_gravity": ~windows.has_gravity,
        "slow_sampling": np.square(_SLOWEST_HZ / np.clip(windows.sample_rate_hz, _SLOWEST_HZ, _FAST_ENOUGH_HZ)),
        "is_watch": windows.is_watch,
    }
    return {name: values.astype(np.float32)[:, None].repeat(FRAMES_PER_WINDOW, 1) for name, values in by_window.items()}


def _rows_of(arrays: dict[Any, Any], rows: NDArray[np.intp], window_axis: int = 0) -> dict[Any, Any]:
    """The given windows of every array, however deep it lies."""
    return {
        key: _rows_of(value, rows, window_axis) if isinstance(value, dict) else value.take(rows, window_axis)
        for key, value in arrays.items()
    }
