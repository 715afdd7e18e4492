"""Sensor Logger's JSON: its export, which is an array of flat records, and its pushed messages as captured."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeGuard

from gaitbus import wire
from gaitbus.core.samples import Samples, concatenate
from gaitbus.errors import GaitbusError
from gaitbus.readers.apps.sensor_logger import (
    PHONE_STREAMS,
    STREAMS,
    UNCALIBRATED,
    choose_streams,
    has_apple_signs,
    stream_layout,
)
from gaitbus.readers.columns.rows import RowReader, sparing_the_rest
from gaitbus.readers.reading import Findings, Reading
from gaitbus.readers.tables.base import Table
from gaitbus.readers.tables.nesting import Record
from gaitbus.readers.tables.records import RecordTable, text_cells
from gaitbus.wire.message import RefusedError
from gaitbus.wire.sensor_logger import with_android_sign

_BLOCK_RECORDS = 20_000
_BLOCK_MESSAGES = 500


def recognises(table: Table) -> TypeGuard[RecordTable]:
    if not isinstance(table, RecordTable):
        return False
    is_export = {"sensor", "time"} <= set(table.names) and str(table.first.get("sensor", "")).strip()[:1].isupper()
    return is_export or _is_capture(table)


def read(table: RecordTable, reading: Reading, findings: Findings) -> Iterator[Samples]:
    return (_read_capture if _is_capture(table) else _read_export)(table, reading, findings)


def _is_capture(table: RecordTable) -> bool:
    return isinstance(table.first.get("payload"), list)


def _read_export(table: RecordTable, reading: Reading, findings: Findings) -> Iterator[Samples]:
    # The metadata, which decides the signs, can come after the samples.
    examples = {stream: record for record in table.records() if (stream := _stream(record)) in (*STREAMS, "metadata")}
    metadata = {name: str(value) for name, value in examples.pop("metadata", {}).items()}
    is_apple = has_apple_signs(metadata)
    streams = choose_streams(examples, metadata, is_apple, reading, findings)
    return _read_records(table.records(), streams, is_apple, reading, findings)


def _read_records(
    records: Iterator[Record], streams: Sequence[str], is_apple: bool | None, reading: Reading, findings: Findings
) -> Iterator[Samples]:
    names = {stream: ["time", *STREAMS[stream][1]] for stream in streams}
    readers = {s: RowReader(names[s], stream_layout(s, names[s], is_apple), reading, findings) for s in streams}
    while block := list(islice(records, _BLOCK_RECORDS)):
        by_stream = defaultdict(list)
        for record in block:
            by_stream[_stream(record)].append(record)
        for stream in (stream for stream in streams if stream in by_stream):
            reader = readers[stream]
            yield reader.read(reader.prepare([text_cells(by_stream[stream], name) for name in names[stream]]))
    for stream, reader in readers.items():
        with sparing_the_rest(stream, STREAMS[stream][0], findings):
            reader.finish()


def _stream(record: Record) -> str:
    return str(record.get("sensor")).strip().casefold()


@dataclass
class _Capture:
    """A message does not name its platform, but the uncalibrated stream is in g only with Apple's signs."""

    streams: set[str] = field(default_factory=set)
    devices: set[str] = field(default_factory=set)
    is_apple: bool | None = None

    def look_at(self, message: Record) -> None:
        self.devices.add(str(message.get("deviceId", "")))
        if len(self.devices - {""}) > 1:
            raise GaitbusError("it holds the messages of several phones: split it by deviceId")
        for entry in _entries([message]):
            self.streams |= {_stream(entry)} & PHONE_STREAMS.keys()
            axes = [value for axis in "xyz" if isinstance(value := entry.get(axis), float)]
            if self.is_apple is None and _stream(entry) == UNCALIBRATED and len(axes) == 3:
                size = math.hypot(*axes)
                self.is_apple = True if 0.8 < size < 1.2 else False if 8 < size < 12 else None


def _read_capture(table: RecordTable, reading: Reading, findings: Findings) -> Iterator[Samples]:
    capture = _Capture()
    for message in table.records():
        capture.look_at(message)
    streams = choose_streams(
        capture.streams, {}, capture.is_apple, reading, findings, "captured Sensor Logger messages"
    )
    if capture.is_apple:
        findings.say("By their units they come from an iPhone, so Apple's axes were reversed.")
    for samples in _decoded(table.records(), findings):
        yield with_android_sign(samples) if capture.is_apple else samples
    if UNCALIBRATED in streams:
        yield from _read_records(_entries(table.records()), [UNCALIBRATED], capture.is_apple, reading, findings)


def _decoded(messages: Iterator[Record], findings: Findings) -> Iterator[Samples]:
    numbers: defaultdict[str, set[int]] = defaultdict(set)
    while block := list(islice(messages, _BLOCK_MESSAGES)):
        pieces, refusals = [], []
        for message in block:
            try:
                decoded = wire.decode(json.dumps(message, separators=(",", ":")).encode())
            except RefusedError as refusal:
                refusals.append(refusal)
                continue
            pieces.append(decoded.samples)
            if decoded.batch:
                numbers[decoded.batch[0]].add(decoded.batch[1])
        if len(refusals) > len(block) / 2 and (len(block) > 2 or not numbers):
            raise GaitbusError(f"most of its messages are refused: {refusals[0]}")
        findings.drop(len(refusals), "of messages that the live service would refuse")
        yield concatenate(pieces)
    if lost := sum(max(seen) - min(seen) + 1 - len(seen) for seen in numbers.values()):
        findings.say(f"By their messageId, {lost:,} of the messages never arrived.")


def _entries(messages: Iterable[Record]) -> Iterator[Record]:
    """A message's entries, in the shape of the export's records."""
    for message in messages:
        for entry in payload if isinstance(payload := message.get("payload"), list) else ():
            if isinstance(entry, dict) and isinstance(entry.get("values"), dict):
                yield {**entry["values"], "sensor": entry.get("name"), "time": entry.get("time")}
