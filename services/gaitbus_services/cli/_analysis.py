"""What `gaitbus analyze` says while it works."""

from __future__ import annotations

import gc
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from gaitbus import GaitbusError, exports
from gaitbus.batch import Job, Outcome, analyze_each, check_outputs, printable, write_outcomes
from gaitbus.cohort import Cohort
from gaitbus.core.person import Person
from gaitbus.readers import describe_skipped, find_recordings


def run(job: Job, paths: Sequence[Path], out: Path | None, format_name: str | None, jobs: int | None) -> None:
    format_name = _begin(job, out, format_name)
    found = find_recordings(paths, job.reading)
    check_outputs(found.recordings, out, job.plot)
    report = _Report(len(found.recordings), shares_terminal=out is None and sys.stdout.isatty())
    for sentence in describe_skipped(found.skipped):
        report.say(sentence)
    with closing(report), closing(analyze_each(job, found.recordings, jobs, report.partway)) as outcomes:
        write_outcomes(map(report.told, outcomes), format_name, job.per, out, several=len(found.recordings) > 1)
    if report.refused:
        raise GaitbusError(f"{report.refused} of {len(found.recordings)} recordings could not be analysed")


def run_cohort(
    job: Job, paths: Sequence[Path], file: Path, out: Path | None, format_name: str | None, jobs: int | None
) -> None:
    if len(paths) > 1 or job.plot or job.person != Person(job.person.device):
        raise GaitbusError("--cohort takes one folder, no --plot, and every trait from its file")
    format_name = _begin(job, out, format_name)
    cohort = Cohort.on_disk(paths[0], file, job)
    check_outputs([file, *(path for member in cohort.members for path in member.recordings)], out, None)
    report = _Report(len(cohort.members), shares_terminal=out is None and sys.stdout.isatty())
    for remark in cohort.remarks:
        report.say(remark)
    with closing(report), closing(analyze_each(cohort, cohort.members, jobs, report.partway)) as outcomes:
        write_outcomes(map(report.told, outcomes), format_name, job.per, out, several=False)
    if report.refused:
        raise GaitbusError(
            f"the recordings of {report.refused} of {len(cohort.members)} participants were not all analysed"
        )


def _begin(job: Job, out: Path | None, format_name: str | None) -> str:
    """Check the job, and give the format's name."""
    job.check()
    gc.freeze()  # the check has loaded the models, so all that will last is there
    gc.enable()
    format_name = format_name or exports.format_of(out)
    exports.checked_format(format_name, job.per)
    return format_name


class _Report:
    def __init__(self, count: int, *, shares_terminal: bool) -> None:
        self.refused = self._done = 0
        self._count = count
        self._bar = _Bar(count) if sys.stderr.isatty() and not (shares_terminal and count > 1) else None

    def partway(self, share: float) -> None:
        if self._bar:
            self._bar.show(self._done + min(share, 1))

    def close(self) -> None:
        if self._bar:
            self._bar.close()
        self._bar = None

    def told(self, outcome: Outcome) -> Outcome:
        self._done += 1
        self.partway(0)
        if self._done == self._count:
            self.close()
        headline, *notes = outcome.lines
        if outcome.table is None and self._count == 1:
            raise GaitbusError(printable(headline))
        if outcome.table is None:
            self.refused, headline = self.refused + 1, f"gaitbus: {headline}"
        self.say(headline)
        for note in notes:
            self.say(f"  {note}")
        self.refused += bool(outcome.refusals)
        for refusal in outcome.refusals:
            self.say(f"gaitbus: {refusal}")
        return outcome

    def say(self, line: str) -> None:
        if self._bar:
            self._bar.say(printable(line))
        else:
            print(printable(line), file=sys.stderr, flush=True)


class _Bar:
    """It appears with the first progress, since its thread would keep the processes from being forked."""

    def __init__(self, count: int) -> None:
        from rich.console import Console  # here, so that a script does not wait for it
        from rich.progress import Progress

        self._progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        self._task = self._progress.add_task("Analysing", total=count)

    def show(self, done: float) -> None:
        self._progress.start()
        self._progress.update(self._task, completed=done)

    def say(self, line: str) -> None:
        console = self._progress.console
        console.out(line.encode(console.encoding, "backslashreplace").decode(console.encoding), highlight=False)

    def close(self) -> None:
        self._progress.stop()
