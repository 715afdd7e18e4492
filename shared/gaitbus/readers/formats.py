"""The table of the formats that are read, which docs/files.md mirrors. tables/unread.py names those that are not."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from gaitbus.core.samples import Samples
from gaitbus.readers.apps import own, phyphox, physics_toolbox, platforms, sensor_logger, sensor_logger_json
from gaitbus.readers.columns.layout import Layout, recognise
from gaitbus.readers.columns.rows import read_table
from gaitbus.readers.reading import Findings, Reading
from gaitbus.readers.sources import File
from gaitbus.readers.tables import open_table
from gaitbus.readers.tables.base import Table
from gaitbus.readers.tables.records import RecordTable
from gaitbus.readers.wearables import actigraph, axivity, empatica, geneactiv, gt3x

Reader = Callable[[Sequence[File], Reading, Findings], Iterator[Samples]]


@dataclass(frozen=True)
class Format:
    """A format is known by a table's `layout`, by the files that it can `claim` in a folder or a zip, or by a file's
    `signature`. The last two have a `read` of their own.
    """

    name: str
    layout: Callable[[Table, Reading, Sequence[str]], Layout | None] | None = None
    claim: Callable[[Sequence[File], Sequence[File]], list[File]] | None = None  # given a folder's, and its meta/'s
    signature: bytes | None = None  # a pattern for the file's start
    read: Reader | None = None
    has_fixed_columns: bool = False  # so that its header still counts when --columns is given


FORMATS = (
    Format("Axivity .cwa", signature=rb"MD\xfc\x03", read=axivity.read),
    Format("ActiGraph .gt3x", claim=gt3x.claim, read=gt3x.read, has_fixed_columns=True),
    Format("ActiGraph CSV", actigraph.layout),
    Format("GENEActiv .bin", signature=rb"(\xef\xbb\xbf)?\s*Device Identity", read=geneactiv.read),
    Format("GENEActiv CSV", geneactiv.layout, has_fixed_columns=True),
    Format("Empatica E4", empatica.layout, empatica.claim, read=empatica.read, has_fixed_columns=True),
    Format("gaitbus", own.layout),
    Format("Sensor Logger", sensor_logger.layout, sensor_logger.claim, read=sensor_logger.read),
    Format("phyphox", phyphox.layout, phyphox.claim, read=phyphox.read),
    Format("Physics Toolbox", physics_toolbox.layout),
    Format("Beiwe", platforms.beiwe_layout),
    Format("AWARE", platforms.aware_layout),
    Format("RADAR-base", platforms.radar_layout),
    Format("CARP", platforms.carp_layout),
    Format("Movesense", platforms.movesense_layout),
)


def formats_for(reading: Reading) -> list[Format]:
    return [each for each in FORMATS if reading.columns is None or each.has_fixed_columns]


def layout_of(table: Table, reading: Reading, places: Sequence[str] = ()) -> Layout:
    """`places` are the names of the file and its folder, which some apps alone use to tell sensors apart."""
    known = (each.layout(table, reading, places) for each in formats_for(reading) if each.layout)
    label = f"a table ({table.kind}) from no known app, with Android's axes assumed"
    return next(filter(None, known), None) or recognise(table.names, reading, places=places, label=label)


def check_file(file: File, reading: Reading) -> None:
    """Raise what the file's header alone shows to be wrong."""
    if not decoder_of(file) and not sensor_logger_json.recognises(table := open_table(file)):
        layout_of(table, reading, file.places)


def read_file(files: Sequence[File], reading: Reading, findings: Findings) -> Iterator[Samples]:
    """One file on its own, whatever wrote it. Its header is read at once, and `findings` waits for its samples."""
    (file,) = files
    if decode := decoder_of(file):
        return decode(files, reading, findings)
    table = open_table(file)
    if isinstance(table, RecordTable):
        return _read_records(table, file, reading, findings)
    return read_table(table, layout_of(table, reading, file.places), reading, findings)


def _read_records(table: RecordTable, file: File, reading: Reading, findings: Findings) -> Iterator[Samples]:
    if sensor_logger_json.recognises(table):
        yield from sensor_logger_json.read(table, reading, findings)
    else:
        yield from read_table(table, layout_of(table, reading, file.places), reading, findings)
    findings.drop(table.damaged_records, "of damaged or cut-off JSON")


def decoder_of(file: File) -> Reader | None:
    start = file.start(64)
    return next((each.read for each in FORMATS if each.signature and re.match(each.signature, start)), None)
