"""Analyse a cohort on disk: each participant's recordings, with their own traits and zone, as one timeline."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec
import pandas as pd

from gaitbus.analysis import NOT_A_PHONE
from gaitbus.batch import Job, Outcome, analyze_each
from gaitbus.core.epochs import Epochs
from gaitbus.core.person import DEVICES, Person
from gaitbus.core.samples import Samples
from gaitbus.errors import GaitbusError
from gaitbus.methods.parameters import Method
from gaitbus.pipeline import Pipeline
from gaitbus.readers import Reading, Recording, describe_skipped, open_recording
from gaitbus.readers.cohort import CohortRow, read_cohort
from gaitbus.readers.folders import folders_of, in_natural_order, kind_by_name, recordings_in
from gaitbus.readers.times.zones import zone_label
from gaitbus.readers.traits import doubts_about
from gaitbus.signal.cutting import cut_recording
from gaitbus.summaries import ValidDay
from gaitbus.summaries.history import HistoryInMemory, named
from gaitbus.summaries.participation import Participation
from gaitbus.summaries.remarks import counted_totals, remarks_on
from gaitbus.summaries.timeline import outside

_UNDATED = "it has no date, so it cannot be placed among the participant's other recordings"
_NAMED_IN_A_NOTE = 5


def analyze_cohort(
    folder: str | PathLike[str],
    cohort: str | PathLike[str],
    per: str = "day",
    methods: Mapping[str, str | Method] | None = None,
    *,
    models: str | PathLike[str] | None = None,
    timezone: str | None = None,
    valid_day_h: float = 10,
    valid_day_rule: str = "carried",
    jobs: int = 1,
    **reading: Any,
) -> pd.DataFrame:
    """One table for everyone in the `cohort` file, from their recordings under `folder/<participant>/`.

    `per` is "second", "bout", "minute", "hour", "day" or "participant". `timezone` is for those who have none in the
    file. `methods`, `models` and what says how to read a table, such as `units`, are as for `analyze`.

    A recording that is refused, or that belongs to nobody, gives a warning and costs no other. Each participant's
    notes are in the table's `attrs["notes"]`.
    """
    valid_day, folder_of_models = ValidDay(valid_day_h, valid_day_rule), None if models is None else Path(models)
    job = Job(Person(), methods or {}, folder_of_models, Reading(timezone=timezone, **reading), per, valid_day, None)
    job.check()
    found = Cohort.on_disk(Path(folder).expanduser(), Path(cohort).expanduser(), job)
    outcomes = list(analyze_each(found, found.members, jobs))
    for warning in (*found.remarks, *(refusal for outcome in outcomes for refusal in outcome.refusals)):
        warnings.warn(warning, stacklevel=2)
    if failed := [outcome.lines[0] for outcome in outcomes if outcome.table is None]:
        raise GaitbusError(failed[0])
    table = pd.concat([outcome.table for outcome in outcomes], ignore_index=True)
    table.attrs["notes"] = {
        member.participant: each.lines for member, each in zip(found.members, outcomes, strict=True)
    }
    return table


@dataclass(frozen=True)
class Member:
    participant: str
    person: Person  # its device is that of a recording which names none
    timezone: str | None
    participation: Participation
    folder: Path
    recordings: Sequence[Path] = ()
    skipped: Mapping[Path, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Cohort:
    job: Job
    members: Sequence[Member]
    remarks: Sequence[str]

    @classmethod
    def on_disk(cls, folder: Path, file: Path, job: Job) -> Cohort:
        rows: dict[str, list[CohortRow]] = {}
        for row in read_cohort(file, {"device": job.person.device}):
            rows.setdefault(row.participant, []).append(row)
        folders, others = folders_of(folder, rows)
        if not folders:
            raise GaitbusError(
                f"{folder} has no folder named after a participant of {file}, such as {next(iter(rows))}"
            )
        members = [_member(own, folders.get(name), job.reading) for name, own in rows.items()]
        strays = [entry for entry in others if entry.resolve() != file.resolve()]
        return cls(job, members, [f"Skipped, being no participant's folder: {_listed(strays)}."] if strays else [])

    def attempt(self, member: Member, on_progress: Callable[[float], None] = lambda _: None) -> Outcome:
        try:
            return self._analyse(member, on_progress)
        except Exception as fault:  # one participant must not cost the others
            cause = fault if isinstance(fault, GaitbusError) else f"gaitbus failed ({type(fault).__name__}: {fault})"
            return Outcome(member.folder, None, [f"{member.participant}: {cause}"])

    def _analyse(self, member: Member, on_progress: Callable[[float], None]) -> Outcome:
        job, given_zone = self.job, member.timezone or self.job.reading.timezone
        reader = _Reader(member, replace(job.reading, timezone=given_zone), on_progress)
        devices = reader.devices(Pipeline(job.methods, job.models))
        zone = "UTC" if reader.is_undated else given_zone or reader.timezone or "UTC"
        participation = msgspec.structs.replace(member.participation, timezone=zone).checked()
        history = HistoryInMemory(devices, member.person, participation)
        table, days = history.table(job.per, job.valid_day), history.table("day", job.valid_day)
        table.insert(0, "participant", pd.Series(member.participant, table.index, "str"))
        for label in ("group", "site") if job.per == "day" else ():
            if any(getattr(each.participation, label) for each in self.members):
                table[label] = pd.Series(getattr(participation, label), table.index, "str")
        notes = [*doubts_about(member.person), *reader.notes, *remarks_on(days)]
        if reader.is_undated:
            notes.append("The recording has no date, so its times are shown from 1970-01-01 UTC.")
        elif devices and not given_zone:
            notes.append(f"Local times are in {zone_label(zone)}: the cohort's file gives no timezone.")
        if left_out_s := sum((~outside(each["t"].to_numpy(), participation.left_out())).sum() for each in devices):
            notes.append(f"{left_out_s:,} observed seconds lie outside the participant's dates, and are left out.")
        notes += describe_skipped(member.skipped)
        totals = counted_totals(history.table("second", job.valid_day)) if devices else "no recording"
        return Outcome(member.folder, table, [f"{member.participant}: {totals}", *notes], reader.refusals)


def _member(rows: Sequence[CohortRow], folder: Path | None, reading: Reading) -> Member:
    """A second row, for a second device, may fill in blanks."""
    facts: dict[str, Any] = {}
    for row in rows:
        given = msgspec.to_builtins(row.person) | msgspec.to_builtins(row.participation)
        for name, value in (given | ({"timezone": row.timezone} if row.timezone else {})).items():
            if name != "device" and facts.setdefault(name, value) != value:
                raise GaitbusError(f"{row.place}: participant {row.participant!r} already has another {name}")
    person = msgspec.convert(facts | {"device": rows[0].person.device if len(rows) == 1 else "phone"}, Person)
    member = Member(rows[0].participant, person, facts.get("timezone"), msgspec.convert(facts, Participation), Path())
    if folder is None:
        return member
    found = recordings_in(folder, reading)
    return replace(member, folder=folder, recordings=found.recordings, skipped=found.skipped)


def _listed(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - _NAMED_IN_A_NOTE} more" if len(paths) > _NAMED_IN_A_NOTE else ""
    return ", ".join(map(str, paths[:_NAMED_IN_A_NOTE])) + more


@dataclass
class _Reader:
    """Opens one recording at a time. Those that follow each other are cut as one signal, which no file's end breaks."""

    member: Member
    reading: Reading
    on_progress: Callable[[float], None]
    notes: dict[str, None] = field(default_factory=dict)
    refusals: list[str] = field(default_factory=list)
    timezone: str | None = None
    is_undated: bool = False

    def devices(self, pipeline: Pipeline) -> list[pd.DataFrame]:
        """Phones first. Recordings of one kind that overlap in time are taken for different devices."""
        by_kind: dict[str, list[pd.DataFrame]] = {kind: [] for kind in DEVICES}
        for (kind, _), run in groupby(self._opened(), itemgetter(0)):
            seconds = self._seconds((recording for _, recording in run), kind, pipeline)
            tables = by_kind[kind]
            span = seconds["t"].min(), seconds["t"].max()
            free = next((place for place, table in enumerate(tables) if not table["t"].between(*span).any()), None)
            if free is None:
                tables.append(seconds)
            else:
                tables[free] = pd.concat([tables[free], seconds]).sort_values("t", ignore_index=True)
        if any(len(tables) > 1 for tables in by_kind.values()):
            self.notes["Recordings overlap in time. Each second is counted once."] = None
        return [
            named(table, f"{kind} {number}" if number > 1 else kind)
            for kind, tables in by_kind.items()
            for number, table in enumerate(tables, 1)
        ]

    def _seconds(self, recordings: Iterable[Recording], kind: str, pipeline: Pipeline) -> pd.DataFrame:
        def chunks() -> Iterator[Samples]:
            for recording in recordings:
                yield from recording.chunks()
                self.notes |= dict.fromkeys(note for note in recording.notes if note != recording.tally.sentence())

        person = msgspec.structs.replace(self.member.person, device=kind)
        epochs = Epochs.concatenate(list(pipeline.finish_all(cut_recording(chunks(), person))))
        self.notes |= dict.fromkeys(sorted(frozenset().union(*set(epochs.notes))))
        return epochs.seconds().assign(motion=epochs.motion_by_second())

    def _opened(self) -> Iterator[tuple[tuple[str, int], Recording]]:
        """Each with its kind of device, and a number that rises when time goes back."""
        paths = sorted(self.member.recordings, key=lambda path: (self._kind_by_name(path), in_natural_order(path)))
        run, last_us = 0, 0
        for done, path in enumerate(paths):
            self.on_progress(done / len(paths))
            try:
                recording = open_recording(path, self.reading)
            except GaitbusError as refusal:
                self.refusals.append(str(refusal))
                continue
            with recording:
                if recording.counts_from_zero and len(paths) > 1:
                    self.refusals.append(f"{path}: {_UNDATED}")
                    continue
                self.is_undated, self.timezone = recording.counts_from_zero, self.timezone or recording.timezone
                run, last_us = run + (recording.first_us < last_us), recording.last_us
                kind = "watch" if recording.is_at_wrist else self._kind_by_name(path)
                if recording.device not in (None, kind):
                    self.notes[NOT_A_PHONE] = None
                yield (kind, run), recording

    def _kind_by_name(self, path: Path) -> str:
        return kind_by_name(path, self.member.folder, self.reading, self.member.person.device)
