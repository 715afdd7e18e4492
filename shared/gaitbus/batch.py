"""Analyse many recordings across the cores. One that is refused does not cost the others."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass
from itertools import chain
from multiprocessing import get_context
from pathlib import Path
from typing import Protocol, TypeVar

import pandas as pd

from gaitbus import exports
from gaitbus.analysis import analyze_recording, zone_of
from gaitbus.core.person import Person
from gaitbus.core.samples import US_PER_S
from gaitbus.errors import GaitbusError
from gaitbus.methods.parameters import Method
from gaitbus.pipeline import Pipeline
from gaitbus.readers import Reading, Recording, is_part_of, open_recording
from gaitbus.readers.ahead import keep_to_one_core, usable_cores
from gaitbus.readers.times.zones import zone_label
from gaitbus.summaries import ValidDay
from gaitbus.summaries.periods import check_per, zone_named
from gaitbus.summaries.remarks import counted_totals, remarks_on

_READING_SHARE = 0.8  # of the time that a long file takes
_TABLE_ROWS = 50_000


@dataclass(frozen=True)
class Outcome:
    path: Path
    table: pd.DataFrame | None  # None if it was refused
    lines: list[str]
    refusals: Sequence[str] = ()  # of some of a participant's recordings


Work = TypeVar("Work", contravariant=True)


class Attempting(Protocol[Work]):
    def attempt(self, work: Work, on_progress: Callable[[float], None] = ..., /) -> Outcome: ...


@dataclass(frozen=True)
class Job:
    person: Person
    methods: Mapping[str, str | Method]
    models: Path | None
    reading: Reading
    per: str
    valid_day: ValidDay
    plot: Path | None

    def check(self) -> None:
        """Refuse once, before any file is read, what would fail for them all."""
        check_per(self.per)
        zone_named(self.reading.timezone or "UTC")
        Pipeline(self.methods, self.models)

    def attempt(self, path: Path, on_progress: Callable[[float], None] = lambda _: None) -> Outcome:
        try:
            return self._analyse(path, on_progress)
        except GaitbusError as refusal:
            return Outcome(path, None, [str(refusal)])
        except Exception as fault:  # a fault of ours in one file must not cost the others
            return Outcome(path, None, [f"{path}: gaitbus failed on it ({type(fault).__name__}: {fault})"])

    def _analyse(self, path: Path, on_progress: Callable[[float], None]) -> Outcome:
        with open_recording(path, self.reading, lambda share: on_progress(_READING_SHARE * share)) as recording:
            covered_s = recording.tally.covered_us / US_PER_S
            result = analyze_recording(
                recording,
                self.person,
                Pipeline(self.methods, self.models),
                lambda done_s: on_progress(_READING_SHARE + (1 - _READING_SHARE) * done_s / covered_s),
                self.reading.timezone,
            )
            zone = zone_of(recording, self.reading.timezone)
            if self.plot:
                from gaitbus.exports.plot import save_plot

                save_plot(self.plot, recording, result.seconds, zone)
        table = result.summary(self.per, valid_day_h=self.valid_day.hours, valid_day_rule=self.valid_day.rule)
        notes = [*result.notes, *remarks_on(table if self.per == "day" else result.summary("day"))]
        return Outcome(
            path, table, [f"{path}: {counted_totals(result.seconds)}", *notes, *self._zone_note(recording, zone)]
        )

    def _zone_note(self, recording: Recording, zone: str) -> list[str]:
        if self.per == "second":
            return []
        if recording.counts_from_zero:
            return ["The recording has no date, so its times are shown from 1970-01-01 UTC."]
        if self.reading.timezone:
            return []
        source = "the recording's own" if recording.timezone else "since the recording names no zone"
        return [f"Local times are in {zone_label(zone)}, {source}: --timezone sets another."]


def analyze_each(
    job: Attempting[Work],
    recordings: Sequence[Work],
    jobs: int | None,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Generator[Outcome, None, None]:
    """Outcomes in the order given.

    `on_progress` hears 0 once the processes have started. With one, it then hears each recording's share that is done.
    """
    processes = min(jobs or usable_cores(), len(recordings))
    if processes == 1:
        on_progress(0)
        yield from (job.attempt(path, on_progress) for path in recordings)
        return
    pool = ProcessPoolExecutor(processes, get_context(_start_method()), _begin_process, (processes,))
    try:
        outcomes = pool.map(job.attempt, recordings)
        on_progress(0)
        yield from outcomes
    except BrokenExecutor:
        raise GaitbusError("a process was killed, perhaps for lack of memory: try a lower --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_method() -> str:
    """A fork saves a second of imports. It is unsafe on macOS, and beside a thread that may hold a lock."""
    return "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"


def _begin_process(processes: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, without a traceback from each
    if processes >= usable_cores():
        keep_to_one_core()


def write_outcomes(outcomes: Iterable[Outcome], format_name: str, per: str, out: Path | None, *, several: bool) -> None:
    """Nothing is written if every recording was refused."""
    is_named = several or format_name not in ("csv", "parquet")  # the others need a subject, and take the file for it
    tables = (part for outcome in outcomes for part in _parts(outcome, is_named=is_named))
    if (first := next(tables, None)) is not None:
        exports.write(exports.encode(chain([first], tables), format_name, per), out)


def check_outputs(recordings: Sequence[Path], out: Path | None, plot: Path | None) -> None:
    if plot:
        from gaitbus.exports.plot import check_plot_path

        check_plot_path(plot)
        if len(recordings) > 1:
            raise GaitbusError(f"--plot draws one recording, and there are {len(recordings)}")
    for path in filter(None, (out, plot)):
        if not path.parent.is_dir():
            raise GaitbusError(f"cannot write {path}: there is no folder {path.parent}")
    if out and out.is_file() and any(is_part_of(out, recording) for recording in recordings):
        raise GaitbusError(f"--out {out} would overwrite a recording")


def printable(text: str) -> str:
    """A file's name may hold a line break or a terminal's control codes."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def _parts(outcome: Outcome, *, is_named: bool) -> Iterator[pd.DataFrame]:
    """Even a table without rows gives one part, for its header."""
    if outcome.table is not None:
        if is_named and "participant" not in outcome.table:
            outcome.table.insert(0, "file", printable(str(outcome.path)))
        yield from (outcome.table[row : row + _TABLE_ROWS] for row in range(0, len(outcome.table) or 1, _TABLE_ROWS))
