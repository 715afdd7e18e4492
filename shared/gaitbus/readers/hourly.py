"""A folder with a file for each hour of one sensor, as Beiwe and RADAR-base write."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Container, Iterator, Sequence
from pathlib import Path

from gaitbus.core.samples import Samples
from gaitbus.errors import GaitbusError
from gaitbus.readers.formats import read_file
from gaitbus.readers.reading import Findings, NoDataError, Reading
from gaitbus.readers.sources import File, TooLargeError

_HOUR = re.compile(r"(\d{4}-\d\d-\d\d[ _t]\d\d[_:]00[_:]00([+ ]00[_:]00)?|\d{8}_\d\d00)(_\d+| \(\d+\))?")
_SHOWN_FAULTS = 5
_FILES_AHEAD = 2


def claim(files: Sequence[File], meta: Sequence[File]) -> list[File]:
    return [file for file in files if _HOUR.fullmatch(file.stem) and file.suffix in (".csv", ".json")]


def hour_of(file: File) -> str:
    """The same for the files of one hour, of which a download can have several."""
    found = _HOUR.fullmatch(file.stem)
    return re.sub(r"\D", "", found[1])[:10] if found else file.stem


def is_derived(folder: Path, folders: Container[Path]) -> bool:
    """Beiwe's `devicemotion` is the same walk again, with gravity set apart."""
    return folder.name == "devicemotion" and folder.with_name("accelerometer") in folders


def read(files: Sequence[File], reading: Reading, findings: Findings) -> Iterator[Samples]:
    """One bad hour does not cost the others."""
    findings.is_hourly = True
    faults: dict[str, GaitbusError] = {}
    for file, samples in zip(files, _opened_early(files, reading, findings), strict=True):
        try:
            yield from samples
        except TooLargeError:
            raise
        except GaitbusError as fault:
            faults[file.path.name] = fault
    worst = sorted(faults, key=lambda name: isinstance(faults[name], NoDataError))
    if len(faults) == len(files):
        raise type(faults[worst[0]])(f"{worst[0]}: {faults[worst[0]]}")
    for name in worst[:_SHOWN_FAULTS]:
        findings.say(f"{name} was not read in full: {faults[name]}.")
    if worst[_SHOWN_FAULTS:]:
        findings.say(f"{len(worst) - _SHOWN_FAULTS} more of the {len(files)} files were not read in full.")


def _opened_early(files: Sequence[File], reading: Reading, findings: Findings) -> Iterator[Iterator[Samples]]:
    """Each file's samples, while the next files are parsed. A fault waits for its file's turn."""
    opened: deque[Iterator[Samples]] = deque()
    for file in files:
        try:
            opened.append(read_file([file], reading, findings))
        except GaitbusError as fault:
            opened.append(_raising(fault))
        if len(opened) > _FILES_AHEAD:
            yield opened.popleft()
    yield from opened


def _raising(fault: GaitbusError) -> Iterator[Samples]:
    yield from ()
    raise fault
