"""Tables of results as files, written a table at a time. docs/exports.md describes each format."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gaitbus.errors import GaitbusError
from gaitbus.exports import fhir, forest, ieee1752, tabular

_SUMMARIES = ("bout", "minute", "hour", "day")


@dataclass(frozen=True, slots=True)
class Format:
    encode: Callable[[Iterable[pd.DataFrame], str], Iterator[bytes]]
    media_type: str
    suffix: str
    pers: tuple[str, ...] | None = None  # None: any table


FORMATS = {
    "csv": Format(lambda tables, _: tabular.to_csv(tables), "text/csv", ".csv"),
    "parquet": Format(lambda tables, _: tabular.to_parquet(tables), "application/vnd.apache.parquet", ".parquet"),
    "forest": Format(forest.encode, "text/csv", ".csv", ("minute", "hour", "day")),
    "ieee1752": Format(ieee1752.encode, "application/json", ".json", _SUMMARIES),
    "fhir": Format(fhir.encode, "application/fhir+ndjson", ".ndjson", _SUMMARIES),
}


def encode(tables: Iterable[pd.DataFrame], format_name: str, per: str) -> Iterator[bytes]:
    """The tables have the same columns, and there is at least one, so that a file without rows still has its header."""
    return checked_format(format_name, per).encode(tables, per)


def checked_format(name: str, per: str) -> Format:
    if name not in FORMATS:
        raise GaitbusError(f"there is no format {name!r}: choose from {', '.join(FORMATS)}")
    pers = FORMATS[name].pers
    if pers is not None and per not in pers:
        raise GaitbusError(f"the {name} format holds results per {', '.join(pers[:-1])} or {pers[-1]}, not per {per}")
    return FORMATS[name]


def format_of(path: Path | None) -> str:
    """The format that a file's name asks for."""
    suffix = "" if path is None else path.suffix.lower()
    if suffix in (".gz", ".zip", ".xls", ".xlsx"):
        raise GaitbusError(f"cannot write {suffix} files: name a .csv, .parquet, .json or .ndjson file")
    return next((name for name, known in FORMATS.items() if known.suffix == suffix), "csv")


def write(chunks: Iterable[bytes], path: Path | None) -> None:
    """To standard output, or to a file that appears only once it is whole."""
    if path is None:
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
        return
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):
            _write_through(chunks, path)
        else:
            _write_and_rename(chunks, path)
    except OSError as failure:
        raise GaitbusError(f"cannot write {path}: {failure.strerror}") from None


def _write_through(chunks: Iterable[bytes], path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(chunks)


def _write_and_rename(chunks: Iterable[bytes], path: Path) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.touch(path.stat().st_mode if path.exists() else 0o666)
        _write_through(chunks, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
