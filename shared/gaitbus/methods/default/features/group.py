"""Features side by side in one array, so that a model's inputs are copied in runs and not one by one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from gaitbus.methods.default.features.frames import FRAMES_PER_WINDOW
from gaitbus.methods.default.features.motion import Floats

Names = tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Group(Mapping[str, Floats]):
    names: Names
    table: Floats  # (window, frame, name), or (window, 1, name) if all frames have the same values

    @staticmethod
    def of(features: Mapping[str, Floats]) -> Group:
        if isinstance(features, Group):
            return features
        by_name = np.array(list(features.values()), np.float32)
        return Group(tuple(features), np.ascontiguousarray(by_name.transpose(1, 2, 0)))

    def columns(self, names: Names) -> list[Floats]:
        """Views of the table that, side by side, hold those features."""
        table = self.table
        if table.shape[1] == 1:
            table = np.broadcast_to(table, (len(table), FRAMES_PER_WINDOW, len(self)))
        return [table[..., run] for run in _runs(self.names, names)]

    def of_windows(self, rows: NDArray[np.intp]) -> Group:
        return Group(self.names, self.table[rows])

    def __getitem__(self, name: str) -> Floats:
        return self.columns((name,))[0][..., 0]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


@cache
def _runs(names: Names, wanted: Names) -> list[slice]:
    place_of = {name: place for place, name in enumerate(names)}
    places = np.array([place_of[name] for name in wanted])
    return [slice(int(run[0]), int(run[-1]) + 1) for run in np.split(places, np.flatnonzero(np.diff(places) != 1) + 1)]
