"""Whose recordings a path holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gaitbus import GaitbusError
from gaitbus.readers import Reading, describe_skipped
from gaitbus.readers.discovery import is_meant_as_recording
from gaitbus.readers.folders import folders_of, recordings_in
from gaitbus.readers.parts import parts_of
from gaitbus.readers.reading import NoAccelerationError, NoDataError
from gaitbus_services.database.participants import Participant

_DEEPEST_STUDY = 3  # a download may wrap the participants' folders in those of its export and its project


@dataclass
class Owners:
    paths: list[tuple[Participant, Path]]
    refusals: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def find_owners(folder: Path, people: Sequence[Participant], reading: Reading) -> Owners:
    """A recording in nobody's folder is refused. Anything else that lies there is only listed."""
    if folder.is_file():
        raise GaitbusError(f"{folder} is one file: say whose it is with --participant, or unpack a study's download")
    by_id = {person.id: person for person in people}
    folders, others = folders_of(_study_folder(folder, by_id), by_id)
    owners = Owners([(by_id[name], path) for name, path in folders.items()])
    strangers = [path for path in others if _holds_recording(path, reading)]
    if not folders and not strangers:
        raise GaitbusError(f"{folder} has no folder named after an enrolled participant")
    owners.refusals = [_stranger(path, by_id) for path in strangers]
    if not folders:
        owners.notes.append("If these are one person's recordings, say whose with --participant.")
    owners.notes += describe_skipped({path: "holding no recording" for path in others if path not in strangers})
    return owners


def check_exists(path: Path) -> None:
    if not path.exists():
        raise GaitbusError(f"there is no file or folder {path}")


def check_is_one_persons(path: Path, owner: Participant, people: Sequence[Participant]) -> None:
    """A slip gives someone another's folder, or the whole study's."""
    others = {person.id: person for person in people if person != owner}
    if path.is_dir() and (name := path.resolve().name) in others:
        raise GaitbusError(f"{path} is named after the participant {name!r}: if it is {owner.id}'s, rename it")
    if path.is_dir() and (folders := folders_of(_study_folder(path, others), others)[0]):
        raise GaitbusError(f"{path} has a folder of the participant {next(iter(folders))!r}: leave out --participant")


def _study_folder(given: Path, by_id: dict[str, Participant]) -> Path:
    folder = given
    for _ in range(_DEEPEST_STUDY):
        folders, others = folders_of(folder, by_id)
        if folders:
            return folder
        if len(others) != 1 or not others[0].is_dir():
            break
        folder = others[0]
    return given


def _holds_recording(path: Path, reading: Reading) -> bool:
    """A damaged one counts, since it is meant as one."""
    if not path.is_dir():
        return is_meant_as_recording(path, reading)
    try:
        return any(parts_of(each, reading) for each in recordings_in(path, reading).recordings)
    except GaitbusError as refusal:
        return not isinstance(refusal, NoAccelerationError | NoDataError)


def _stranger(path: Path, by_id: dict[str, Participant]) -> str:
    if not path.is_dir():
        return f"{path} lies in no participant's folder"
    alike = [name for name in by_id if name.casefold() == path.name.casefold()]
    advice = f"is it {alike[0]!r}?" if alike else "enrol them first"
    return f"{path}: the study has no participant {path.name!r}: {advice}"
