"""A study's folder, or one participant's path, into the study."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

from gaitbus import GaitbusError
from gaitbus_services.database import participants
from gaitbus_services.database.participants import Participant
from gaitbus_services.importing.finding import check_exists, check_is_one_persons, find_owners
from gaitbus_services.importing.importer import import_recordings
from gaitbus_services.importing.outcome import Order, Outcome
from gaitbus_services.management import Management
from gaitbus_services.runtime.outage import OutageError

Progress = Callable[[float], None]


def import_path(
    management: Management, study: str, path: Path, participant: str | None, order: Order, on_progress: Progress
) -> Iterator[tuple[Participant | None, Outcome]]:
    """Each participant's outcome as it is reached, and last that of what belongs to nobody."""
    check_exists(path)
    people = participants.of_study(management.engine, study)
    if participant is not None:
        owner = participants.find(management.engine, study, participant)
        check_is_one_persons(path, owner, people)
        outcome = import_recordings(management, owner, path, order, on_progress)
        if not outcome.entries and not outcome.refusals:
            outcome.refusals.append(f"{path} holds no recording")
        yield owner, outcome
        return
    if order.reading.start is not None:
        raise GaitbusError("--start dates one recording: say whose it is with --participant")
    owners = find_owners(path, people, order.reading)
    for owner, folder in owners.paths:
        yield owner, _of_one(management, owner, folder, order, on_progress)
    yield None, Outcome(notes=dict.fromkeys(owners.notes), refusals=owners.refusals)


def _of_one(management: Management, owner: Participant, folder: Path, order: Order, on_progress: Progress) -> Outcome:
    if owner.participation.withdrawn_s is not None:  # their folder may stay in every night's download
        return Outcome(notes={f"Skipped {folder}: the participant has withdrawn.": None})
    try:
        return import_recordings(management, owner, folder, order, on_progress)
    except OutageError:
        raise
    except GaitbusError as refusal:  # one participant must not cost the others
        return Outcome(refusals=[str(refusal)])
