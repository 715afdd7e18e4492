"""One person's seconds, in the compact form that the summaries work on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaitbus.core.epochs import ACTIVITIES, DECIMALS, EPOCH_S, MOVED, NO_MOTION_RECORD, POSE_NAMES, RUN
from gaitbus.core.person import Person
from gaitbus.signal.stretches import without_repeats
from gaitbus.summaries.resting import resting_w

# A second of walking or running. A run has only its steps. `device` is a place in the order of precedence.
STEPPING_SECOND = np.dtype(
    [
        ("t", np.int64),
        *((name, float) for name in (*DECIMALS, "resting_w")),
        ("pose", np.int8),
        ("activity", np.int8),
        ("device", np.int16),
    ]
)

# What some device says of an observed second, as bits. The last two are said of its whole epoch.
HAS_ACTIVITY, HAS_MOTION_RECORD, WAS_MOVED = 1, 2, 4


@dataclass(frozen=True)
class Timeline:
    """In time order. Most seconds are still, and need only their time and flags.

    `stepping` holds a second once for each device, in their order, until `devices.counted_once` has chosen.
    """

    observed_t: NDArray[np.int64]
    flags: NDArray[np.uint8]
    stepping: NDArray[Any]  # of STEPPING_SECOND
    devices: tuple[Timeline, ...] = ()  # each one's own, where there are several

    @classmethod
    def of_devices(cls, tables: Sequence[pd.DataFrame], person: Person) -> Timeline:
        """Each table is a device's seconds. It may lack `activity` and `running_steps`, and may have `motion`."""

        def times(chosen: Any) -> NDArray[np.int64]:
            parts = [table["t"].to_numpy(np.int64)[chosen(table)] for table in tables]
            return np.concatenate([np.empty(0, np.int64), *parts])

        t = without_repeats(np.sort(times(lambda _: slice(None))))
        flags = HAS_ACTIVITY * np.isin(t, times(lambda table: _column(table, "activity", None).notna().to_numpy()))
        recorded = times(lambda table: _column(table, "motion", NO_MOTION_RECORD).to_numpy() != NO_MOTION_RECORD)
        moved = times(lambda table: _column(table, "motion", NO_MOTION_RECORD).to_numpy() == MOVED)
        for flag, marked_t in ((HAS_MOTION_RECORD, recorded), (WAS_MOVED, moved)):
            flags |= flag * np.isin(t // EPOCH_S, marked_t // EPOCH_S)
        devices = tuple(cls.of_devices([table], person) for table in tables) if len(tables) > 1 else ()
        stepping = [own.stepping for own in devices] or [_stepping(table, person) for table in tables]
        return cls(t, flags.astype(np.uint8), in_order(stepping), devices)

    @cached_property
    def walking(self) -> NDArray[Any]:
        return self.stepping.compress(self.stepping["activity"] != RUN)

    @cached_property
    def running(self) -> NDArray[Any]:
        return self.stepping.compress(self.stepping["activity"] == RUN)

    @cached_property
    def before_gap(self) -> NDArray[np.intp]:
        """The places in `observed_t` that a gap follows."""
        return np.flatnonzero(np.diff(self.observed_t) > 1)

    def before_gap_over(self, length_s: int) -> NDArray[np.intp]:
        t, last = self.observed_t, self.before_gap
        return last.compress(t[last + 1] - t[last] - 1 > length_s)

    def between(self, from_s: int, until_s: int) -> Timeline:
        observed = slice(*np.searchsorted(self.observed_t, [from_s, until_s]))
        stepping = slice(*np.searchsorted(self.stepping["t"], [from_s, until_s]))
        devices = tuple(own.between(from_s, until_s) for own in self.devices)
        return Timeline(self.observed_t[observed], self.flags[observed], self.stepping[stepping], devices)

    def without(self, spans: Sequence[tuple[int, int]]) -> Timeline:
        if not spans:
            return self
        kept, stepping = outside(self.observed_t, spans), self.stepping.compress(outside(self.stepping["t"], spans))
        devices = tuple(own.without(spans) for own in self.devices)
        return Timeline(self.observed_t[kept], self.flags[kept], stepping, devices)

    def observed_s(self, from_s: NDArray[np.int64], until_s: NDArray[np.int64]) -> NDArray[np.intp]:
        return np.searchsorted(self.observed_t, until_s) - np.searchsorted(self.observed_t, from_s)

    def lacking(self, flag: int) -> NDArray[np.int64]:
        return np.asarray(self.observed_t[self.flags & flag == 0])


def outside(t: NDArray[np.int64], spans: Sequence[tuple[int, int]] | NDArray[np.int64]) -> NDArray[np.bool_]:
    """The seconds are in order, and so are the spans, which do not overlap."""
    edges = np.r_[0, np.searchsorted(t, np.array(spans, np.int64).ravel()), len(t)]
    return np.repeat(np.arange(len(edges) - 1) % 2 == 0, np.diff(edges))


def in_order(of_devices: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """The stepping seconds of devices, numbered and joined. Devices come in order of precedence, seconds in time."""
    for place, seconds in enumerate(of_devices):
        seconds["device"] = place
    if len(of_devices) == 1:
        return of_devices[0]
    joined = np.concatenate([np.empty(0, STEPPING_SECOND), *of_devices])
    return joined.take(np.argsort(joined["t"], kind="stable"))


def is_stepping(seconds: pd.DataFrame) -> NDArray[np.bool_]:
    return np.asarray(seconds["walking"].to_numpy(bool) | _column(seconds, "activity", None).isin([ACTIVITIES[RUN]]))


def _column(seconds: pd.DataFrame, name: str, absent: Any) -> pd.Series[Any]:
    return seconds[name] if name in seconds else pd.Series(absent, seconds.index)


def _stepping(seconds: pd.DataFrame, person: Person) -> NDArray[Any]:
    rows = seconds[is_stepping(seconds)]
    stepping = np.empty(len(rows), STEPPING_SECOND)
    for name in ("t", *DECIMALS):
        stepping[name] = rows[name].to_numpy()
    for name, names in (("pose", POSE_NAMES), ("activity", ACTIVITIES)):
        stepping[name] = pd.Index(names).get_indexer(pd.Index(_column(rows, name, None), dtype=object))
    stepping["steps"] = np.where(stepping["activity"] == RUN, _column(rows, "running_steps", 0), stepping["steps"])
    stepping["resting_w"] = resting_w(person)
    return stepping
