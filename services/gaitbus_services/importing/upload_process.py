"""One uploaded file into the study, in a process of its own.

`api` writes an `Upload` to its input and reads an `Answer`. So however large or strange the file, it takes neither
the memory nor the time of the process that live phones send to.
"""

from __future__ import annotations

import os
import re
import resource
import sys
from pathlib import Path

import msgspec

from gaitbus import GaitbusError
from gaitbus.readers import Reading
from gaitbus_services.database import participants
from gaitbus_services.database.engine import outage_as_refusal
from gaitbus_services.importing.importer import import_recordings
from gaitbus_services.importing.outcome import Order
from gaitbus_services.importing.upload import ERRORS, Answer, Upload, Uploaded
from gaitbus_services.management import Management, ManagementSettings

_NICENESS = 10
_BARE_OPTION = re.compile(r"(?<!gaitbus import) --[a-z]")


def _for_uploader(refusal: str, upload: Upload) -> str:
    """The readers advise options, which an upload does not have."""
    if not _BARE_OPTION.search(refusal):
        return refusal
    advice = "ask your study's staff" if upload.own_device else "use `gaitbus import`"
    return f"{refusal.removesuffix('.')}. An upload takes no such option: {advice}"


def _imported(upload: Upload) -> Uploaded:
    order = Order(upload.actor, Reading(device=upload.kind), own_device=upload.own_device)
    with Management(ManagementSettings.load(), actor=upload.actor) as management, outage_as_refusal():
        participant = participants.find(management.engine, upload.study, upload.participant)
        outcome = import_recordings(management, participant, Path(upload.path), order)
    if outcome.refusals:
        raise GaitbusError(_for_uploader(outcome.refusals[0], upload))
    (entry,) = outcome.entries
    facts = entry.kind, entry.first_s, entry.until_s, entry.observed_s, entry.completes
    return Uploaded(entry.new > 0, *facts, list(outcome.notes))


def main() -> None:
    upload = msgspec.json.decode(sys.stdin.buffer.read(), type=Upload)
    os.nice(_NICENESS)
    resource.setrlimit(resource.RLIMIT_FSIZE, (upload.most_unpacked_bytes, upload.most_unpacked_bytes))
    try:
        answer = Answer(_imported(upload))
    except GaitbusError as refusal:
        kind = next(name for name, error in ERRORS.items() if isinstance(refusal, error))
        detail = str(refusal).replace(f"{Path(upload.path).parent}/", "")
        answer = Answer(error=kind, detail=detail.encode(errors="replace").decode())
    sys.stdout.buffer.write(msgspec.json.encode(answer))


if __name__ == "__main__":
    main()
