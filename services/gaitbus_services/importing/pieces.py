"""A participant's files as the pieces that are imported, each with the digests by which it is known again."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from io import BufferedReader
from pathlib import Path
from typing import cast

from gaitbus import GaitbusError
from gaitbus.readers import Reading, Recording
from gaitbus.readers.parts import Part
from gaitbus.readers.sources import File, naming, refusing_damage


class ChangedError(GaitbusError):
    """A file is still being written."""


@dataclass
class Piece:
    part: Part
    name: str  # below the participant's folder
    place: str  # by which a later version of the file is known
    kind: str  # of device, unless the file itself names the wrist
    reading: Reading
    stamp: str
    content: str = ""  # set once it is known, which may take reading every byte

    @classmethod
    def of(cls, part: Part, name: str, kind: str, reading: Reading, uploader: str | None) -> Piece:
        """A device's uploads are no versions of the files of staff, whatever their names."""
        return cls(part, name, digest([name, uploader]), kind, reading, _stamp(part, name, kind))

    def open(self) -> Recording:
        """If other bytes were read than `content` names, part of a file could pass for all of it, for good."""
        recording = self.part.open(self.reading)
        if _stamp(self.part, self.name, self.kind) != self.stamp:
            recording.close()
            raise ChangedError(f"{self.part.path}: it changed during the import: import it again once it is whole")
        return recording

    @property
    def how_read(self) -> str:
        return digest_of_reading(self.reading)


def digest(facts: Iterable[object]) -> str:
    return hashlib.sha256(ascii(list(facts)).encode()).hexdigest()[:32]


def digest_of_reading(reading: Reading) -> str:
    """Only the options that are set, so that a release with a further one does not import everything again."""
    return digest(sorted(each for each in asdict(reading).items() if each[1] is not None))


def content_of(files: Iterable[Path], kind: str) -> str:
    """One export can hold both a phone's recording and a watch's."""
    return f"{digest(sorted(map(_file_digest, files)))} {kind}"


def have_same_bytes(content: str, other: str) -> bool:
    return content.split()[0] == other.split()[0]


def _stamp(part: Part, name: str, kind: str) -> str:
    with naming(part.path), refusing_damage():
        stats = [(path.name, path.stat()) for path in part.files]
    return digest([name, kind, *((file, stat.st_size, stat.st_mtime_ns) for file, stat in stats)])


def _file_digest(path: Path) -> str:
    with naming(path), File.found(path).open_seekable() as file:
        return hashlib.file_digest(cast(BufferedReader, file), "sha256").hexdigest()
