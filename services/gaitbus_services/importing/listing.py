"""The pieces that lie under one participant's path."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from gaitbus import GaitbusError
from gaitbus.readers import Found, Reading, describe_skipped
from gaitbus.readers.folders import in_natural_order, kind_by_name, recordings_in
from gaitbus.readers.parts import parts_of
from gaitbus.readers.reading import NoAccelerationError, NoDataError
from gaitbus_services.importing.outcome import Entry, Outcome
from gaitbus_services.importing.pieces import Piece, content_of
from gaitbus_services.importing.placing import Placing


def pieces_in(
    path: Path, reading: Reading, placing: Placing, outcome: Outcome, uploader: str | None = None
) -> Iterator[tuple[Entry, Piece]]:
    """Each with its content, for which only a new or changed file is read. The rest is told to `outcome`."""
    by_stamp = {each.stamp: each.content for each in placing.imported.values()}
    for entry, piece in _listed(path, reading, placing, outcome, uploader):
        try:
            piece.content = by_stamp.get(piece.stamp) or content_of(piece.part.files, piece.kind)
        except GaitbusError as refusal:
            outcome.refusals.append(str(refusal))
        else:
            yield entry, piece


def _listed(
    path: Path, reading: Reading, placing: Placing, outcome: Outcome, uploader: str | None
) -> Iterator[tuple[Entry, Piece]]:
    found = recordings_in(path, reading) if path.is_dir() else Found([path])
    if reading.start is not None and len(found.recordings) > 1:
        raise GaitbusError(f"--start dates one recording, and {path} holds {len(found.recordings)}")
    folder, skipped = path if path.is_dir() else path.parent, dict(found.skipped)
    own = [each.kind for each in placing.devices if each.id == uploader]
    usual_kind = reading.device or next(iter(own), placing.usual_kind)
    is_kind_settled = bool(own or (reading.device and not path.is_dir()))
    for recording in sorted(found.recordings, key=in_natural_order):
        try:
            parts, beside = parts_of(recording, reading)
            kind = usual_kind if is_kind_settled else kind_by_name(recording, folder, reading, usual_kind)
            entry = Entry(_name(parts[0].path.parent if parts[0].is_hour else parts[0].path, folder), kind)
            pieces = [Piece.of(part, _name(part.path, folder), kind, reading, uploader) for part in parts]
        except (NoAccelerationError, NoDataError):
            skipped[recording] = "holding no recording"
        except GaitbusError as refusal:
            outcome.refusals.append(str(refusal))
        else:
            skipped |= beside
            outcome.entries.append(entry)
            yield from ((entry, piece) for piece in pieces)
    outcome.say(describe_skipped(skipped))


def _name(path: Path, folder: Path) -> str:
    return folder.resolve().name if path == folder else str(path.relative_to(folder))
