"""`gaitbus import`: a line for each recording goes to standard output, and notes and refusals to standard error."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import Argument, Option, echo

from gaitbus import GaitbusError
from gaitbus.batch import printable
from gaitbus.core.person import Person
from gaitbus.core.samples import US_PER_S
from gaitbus.readers import Reading
from gaitbus.readers.ordering.tally import duration
from gaitbus_services.cli import _options as options
from gaitbus_services.cli._manage import Study, actor, management
from gaitbus_services.database.participants import Participant
from gaitbus_services.importing.outcome import Entry, Order, Outcome, local_time
from gaitbus_services.importing.study import import_path
from gaitbus_services.importing.undoing import undo_import


def command(
    study: Study,
    path: Annotated[Path, Argument(metavar="PATH", help="A folder with a folder for each person.", readable=False)],
    participant: Annotated[str | None, Option(metavar="ID", help="PATH is this person's file or folder.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Show what would go where, and change nothing.")] = False,
    undo: Annotated[bool, Option("--undo", help="Take back what --participant has from these files.")] = False,
    device: options.RecordedBy = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Of clock times without a zone; by default each participant's own.")
    ] = None,
    columns: options.Columns = None,
    units: options.Units = None,
    time_unit: options.TimeUnit = None,
    rate_hz: options.RateHz = None,
    date_order: options.DateOrder = None,
    epoch: options.Epoch = None,
    start: options.Start = None,
    scale: options.Scale = None,
) -> None:
    """Put recordings into a study's enrolled participants, and wait until their results are stored.

    Running it again does only what is new. Anything refused is named, costs no other recording, and gives exit code 1.
    """
    Person("phone" if device is None else device)  # refuses any other kind
    reading = Reading(columns, units, time_unit, rate_hz, timezone, date_order, epoch, start, scale, device)
    order, outcomes = Order(actor(), reading, dry_run), list[Outcome]()
    if undo:
        _undo(study, participant, path, order)
        return
    with management() as opened, Console(stderr=True).status("Looking for recordings") as status:

        def on_progress(share: float) -> None:
            status.update(f"{'Reading' if dry_run else 'Importing'}: {share:.0%} of participant {len(outcomes) + 1}")

        for owner, outcome in import_path(opened, study, path, participant, order, on_progress):
            status.stop()
            _show(owner, outcome, dry_run)
            status.start()
            outcomes.append(outcome)
    entries = [entry for outcome in outcomes for entry in outcome.entries]
    new, known = sum(entry.new > 0 for entry in entries), sum(entry.known > 0 and not entry.new for entry in entries)
    echo(f"Recordings {'to import' if dry_run else 'imported'}: {new}. Already there: {known}.")
    if refused := sum(len(outcome.refusals) for outcome in outcomes):
        raise GaitbusError(f"{refused} refused, as named above")


def _undo(study: str, participant: str | None, path: Path, order: Order) -> None:
    if participant is None:
        raise GaitbusError("--undo takes back one person's import: say whose with --participant")
    with management() as opened:
        undone = undo_import(opened, study, participant, path, order)
    for recording in undone.recordings:
        echo(printable(f"{participant}: {recording}"))
    for span in undone.touched:
        echo(
            f"  Another file or version, {span}, shares or borders on that time: import it again if it is right.",
            err=True,
        )
    for refusal in undone.refusals:
        echo(printable(f"Refused: {refusal}"), err=True)
    echo(f"Recordings {'to take back' if order.dry_run else 'taken back'}: {len(undone.recordings)}.")
    if undone.recordings:
        echo("Move their files away, or the next import of that folder adds them again.", err=True)
    if undone.refusals:
        raise GaitbusError(f"{len(undone.refusals)} refused, as named above")


def _show(owner: Participant | None, outcome: Outcome, dry_run: bool) -> None:
    for entry in outcome.entries:
        if owner and (entry.new or (dry_run and entry.known)):
            echo(printable(f"{owner.id}, {entry.kind}: {entry.name}: {_described(owner, entry)}"))
    for note in outcome.notes:
        echo(printable(f"  {note}" if owner else note), err=True)
    for refusal in outcome.refusals:
        echo(printable(f"Refused: {refusal}"), err=True)


def _described(owner: Participant, entry: Entry) -> str:
    if entry.first_s is None or entry.until_s is None:
        return "already there"
    span = f"{local_time(owner, entry.first_s)} to {local_time(owner, entry.until_s)}"
    hours = f", in {entry.new:,} of {entry.new + entry.known:,} hourly files" if entry.new + entry.known > 1 else ""
    completed = f", completing what device {entry.completes} sent" if entry.completes else ""
    return f"{duration(entry.observed_s * US_PER_S)} observed, {span}{hours}{completed}"
