"""What an import is asked to do, and what became of each recording."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import US_PER_S
from gaitbus.readers import Reading
from gaitbus.summaries.participation import Span
from gaitbus.summaries.timeline import outside
from gaitbus_services.database.participants import Participant

_NAMED_HOURS = 5


@dataclass(frozen=True)
class Order:
    actor: str  # for the audit
    reading: Reading = field(default_factory=Reading)
    dry_run: bool = False
    own_device: str | None = None  # the one whose password came with an upload


@dataclass
class Entry:
    """What became of one recording. The times and seconds are those of its new pieces."""

    name: str
    kind: str = ""
    new: int = 0
    known: int = 0
    first_s: int | None = None
    until_s: int | None = None
    observed_s: int = 0
    left_out_s: int = 0  # outside the participant's dates, or excluded
    completes: str | None = None  # the device that had sent part of it live
    bad_hours: list[str] = field(default_factory=list)  # as in `analyze`, a fault only if no hour is good

    def add_piece(self, kind: str, observed_t: NDArray[np.int64], left_out: list[Span]) -> None:
        first_s, until_s = int(observed_t[0]), int(observed_t[-1]) + 1
        self.kind, self.new, self.observed_s = kind, self.new + 1, self.observed_s + len(observed_t)
        self.first_s, self.until_s = min(self.first_s or first_s, first_s), max(self.until_s or 0, until_s)
        self.left_out_s += int((~outside(observed_t, left_out)).sum())


@dataclass
class Outcome:
    entries: list[Entry] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)
    refusals: list[str] = field(default_factory=list)

    def say(self, sentences: Iterable[str]) -> None:
        self.notes |= dict.fromkeys(sentences)

    def say_what_was_left_out(self) -> None:
        for entry in self.entries:
            more = len(entry.bad_hours) - _NAMED_HOURS
            faults = entry.bad_hours[:_NAMED_HOURS] + [f"{more:,} more hours of {entry.name}"] * (more > 0)
            if entry.new or entry.known:
                self.say(f"Left out: {fault}" for fault in faults)
            else:
                self.refusals += faults
        if left_out_s := sum(entry.left_out_s for entry in self.entries):
            self.say(
                [f"{left_out_s:,} s lie outside the participant's dates or are excluded, and count in no summary."]
            )


def local_time(participant: Participant, at_s: int) -> str:
    return f"{participant.participation.zones.local(at_s):%Y-%m-%d %H:%M}"


def local_span(participant: Participant, first_us: int, last_us: int) -> str:
    return f"from {local_time(participant, first_us // US_PER_S)} to {local_time(participant, last_us // US_PER_S)}"
