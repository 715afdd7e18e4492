"""Files on disk, in a zip or gzipped, opened alike and never expanded without limit."""

from __future__ import annotations

import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any

from gaitbus.errors import GaitbusError
from gaitbus.readers.workbook import sheets_as_csv

# Real recordings shrink 3 to 30 times; deflate can reach 1,000.
MAX_EXPANSION = 200
ALWAYS_ALLOWED_BYTES = 100_000_000

GZIP = b"\x1f\x8b"
_ZIPS = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_SYSTEM_NAMES = ("._", ".DS_Store", "__MACOSX", "~$")  # of what macOS and Office leave beside a file
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)


class TooLargeError(GaitbusError):
    """An archive expands past the limit."""


@dataclass
class _Allowance:
    """The bytes that may come out of one file on disk."""

    packed_bytes: int
    used_bytes: int = 0

    def check(self, expanded_bytes: int) -> None:
        if expanded_bytes > max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * self.packed_bytes):
            raise TooLargeError(
                f"it expands to over {ALWAYS_ALLOWED_BYTES // 10**6} MB and over {MAX_EXPANSION} times its size, "
                "which is the limit: if you trust it, unpack it first"
            )


@dataclass(eq=False)
class File:
    path: Path  # inside a zip, the zip's path and then the member's
    size: int
    _open_stored: Callable[[], IO[bytes]]
    _allowance: _Allowance
    on_read: Callable[[int], None] = field(default=lambda _stored_bytes: None)
    is_cut_off: bool = False
    _furthest_bytes: int = 0
    _is_measured: bool = False

    @classmethod
    def on_disk(cls, path: Path) -> File:
        with refusing_damage():
            size = path.stat().st_size
        return cls(path, size, lambda: path.open("rb"), _Allowance(size))

    @classmethod
    def found(cls, path: Path) -> File:
        """In a folder, where a dead link or a pipe must be listed too, and never opened."""

        def refuse() -> IO[bytes]:
            raise GaitbusError("it is not a regular file")

        return cls.on_disk(path) if path.is_file() else cls(path, 0, refuse, _Allowance(0))

    @property
    def is_archive(self) -> bool:
        """A zip, which a .gt3x is too, or a workbook."""
        with self.open_seekable() as stored:
            return stored.read(4) in (*_ZIPS, _OLD_WORKBOOK)

    @property
    def stem(self) -> str:
        """The name in lower case, without its suffixes."""
        return Path(self.path.name.casefold().removesuffix(".gz")).stem

    @property
    def suffix(self) -> str:
        return Path(self.path.name.casefold().removesuffix(".gz")).suffix

    @property
    def places(self) -> tuple[str, str]:
        return self.stem, self.path.absolute().parent.name

    def start(self, size: int) -> bytes:
        with self.open() as content:
            return content.read(size)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content, gunzipped if need be."""
        with refusing_damage(), self._open_stored() as stored:
            is_gzip = stored.read(2) == GZIP
            stored.seek(0)
            content = gzip.GzipFile(fileobj=stored) if is_gzip else stored
            yield io.BufferedReader(_Metered(self, content, stored), 1 << 16)

    @contextmanager
    def open_seekable(self) -> Iterator[IO[bytes]]:
        with refusing_damage(), self._open_stored() as stored:
            yield stored

    def advance(self, position_bytes: int, stored_bytes: int) -> None:
        """A gzip does not state its size. One that starts out tightly packed is measured before more is parsed."""
        self._count(position_bytes)
        if position_bytes > MAX_EXPANSION / 4 * stored_bytes and position_bytes > 1 << 18 and not self._is_measured:
            self._is_measured = True
            with suppress(EOFError), self._open_stored() as stored, gzip.GzipFile(fileobj=stored) as content:
                while content.read(1 << 20):
                    self._count(content.tell())
        self.on_read(stored_bytes)

    def _count(self, position_bytes: int) -> None:
        self._allowance.used_bytes += max(position_bytes - self._furthest_bytes, 0)
        self._furthest_bytes = max(position_bytes, self._furthest_bytes)
        self._allowance.check(self._allowance.used_bytes)


class _Metered(io.RawIOBase):
    def __init__(self, file: File, content: Any, stored: IO[bytes]) -> None:
        self._file, self._content, self._stored = file, content, stored
        self._position_bytes = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count: int = self._content.readinto1(buffer)
        except EOFError:
            self._file.is_cut_off, count = True, 0
        self._position_bytes += count
        self._file.advance(self._position_bytes, self._stored.tell())
        return count


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise GaitbusError(f"the archive is damaged or cut off ({error})") from error
    except OSError as error:
        raise GaitbusError(f"it cannot be read: {(error.strerror or str(error)).lower()}") from error


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Say where a refusal comes from."""
    try:
        yield
    except GaitbusError as refusal:
        raise type(refusal)(f"{place}: {refusal}") from refusal


def list_files(path: Path, stack: ExitStack) -> list[File]:
    """Every file in a folder or a zip, every sheet of a workbook, or else the file itself. `stack` keeps a zip open."""
    if path.is_dir():
        return [File.found(each) for each in _walk(path)]
    file = File.on_disk(path)
    if not path.is_file():
        raise GaitbusError("it is not a regular file: save the data to one first")
    with file.open_seekable() as stored:
        start = stored.read(4)
    return _zip_members(file, stack) if start in _ZIPS else _sheets(file) if start == _OLD_WORKBOOK else [file]


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise GaitbusError(f"the folder {error.filename} cannot be read: {str(error.strerror).lower()}")

    seen: set[Path] = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        names += [name for name in folders if name.startswith(".")]  # to be listed, and not entered
        folders[:] = sorted(name for name in folders if not name.startswith((".", *_SYSTEM_NAMES)))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith(_SYSTEM_NAMES))


def _zip_members(file: File, stack: ExitStack) -> list[File]:
    with refusing_damage():
        try:
            archive = stack.enter_context(zipfile.ZipFile(file.path))
        except ValueError as error:
            raise zipfile.BadZipFile(str(error)) from error
    members = [member for member in archive.infolist() if not member.filename.endswith("/")]
    if any(member.flag_bits & 1 for member in members):
        raise GaitbusError("the zip is encrypted: unpack it first")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise GaitbusError("the zip uses a compression other than deflate: unpack it first")
    allowance = _Allowance(file.size)
    allowance.check(sum(member.file_size for member in members))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return _sheets(file)
    parts = {
        member: [part for part in member.filename.replace("\\", "/").split("/") if part.strip(".")]
        for member in members
    }
    return [
        File(file.path.joinpath(*parts[member]), member.file_size, partial(_open_member, archive, member), allowance)
        for member in sorted(members, key=lambda member: member.filename)
        if parts[member] and not any(part.startswith(_SYSTEM_NAMES) for part in parts[member])
    ]


def _sheets(file: File) -> list[File]:
    with file.open_seekable() as stored:
        texts = sheets_as_csv(stored)
    return [
        File(file.path / name, len(text), partial(io.BytesIO, text), _Allowance(len(text)))
        for name, text in texts.items()
    ]


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(member)
    except (ValueError, OverflowError) as error:
        raise zipfile.BadZipFile(str(error)) from error
