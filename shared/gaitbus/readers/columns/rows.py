"""A table's rows as samples: timed, checked and converted, in the file's order."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from gaitbus.core.samples import Samples, Stream
from gaitbus.errors import GaitbusError
from gaitbus.readers.columns.labels import SensorRows, check_one_person
from gaitbus.readers.columns.layout import ACCELERATIONS, Channel, Layout, listed
from gaitbus.readers.columns.numbers import as_text, parse_numbers
from gaitbus.readers.columns.units import Conversion, infer_conversion, lacks_gravity, refuse_destroyed
from gaitbus.readers.reading import Findings, NoDataError, Reading
from gaitbus.readers.sources import File, TooLargeError
from gaitbus.readers.tables.base import Cells, Table
from gaitbus.readers.tables.delimited import RAGGED, DelimitedTable
from gaitbus.readers.times.base import NO_TIME, Clock
from gaitbus.readers.times.choice import choose_clock
from gaitbus.readers.times.numeric import counting_clock

# A few bad cells are accidents. More are a way of writing that we would misread by dropping them.
MOST_UNREADABLE_SHARE = 0.02
MOST_UNREADABLE_ROWS = 5

_OTHER_SENSORS = "of other sensors"
_LARGEST = 1e15  # its square still fits a 32-bit float

Values = tuple[NDArray[np.float32], NDArray[np.bool_] | None, NDArray[np.bool_] | None]
"""A channel's values, then which rows are usable and which unreadable: None for all, and for none."""


class Block(dict[int, Cells]):
    """Cells by column. A channel's are parsed once, which may be ahead of time."""

    def __init__(self, cells: Iterable[tuple[int, Cells]]) -> None:
        super().__init__(cells)
        self._parsed: dict[Channel, Values] = {}

    def parsed(self, channel: Channel) -> Values:
        if channel not in self._parsed:
            self._parsed[channel] = _values([self[column] for column in channel.columns])
        return self._parsed[channel]


def read_rows(table: Table, layout: Layout, reading: Reading, findings: Findings) -> Iterator[Samples]:
    """Parsing may begin at once, but nothing is found or refused until the first samples are asked for."""
    reader = RowReader(table.names, layout, reading, findings)
    if isinstance(table, DelimitedTable):
        return reader.read_all(table.prepared_blocks(reader.columns, reader.prepare))
    return reader.read_all(map(reader.prepare, table.blocks(reader.columns)))


def read_table(table: Table, layout: Layout, reading: Reading, findings: Findings) -> Iterator[Samples]:
    def announced(rows: Iterator[Samples]) -> Iterator[Samples]:
        findings.say(f"Read as {layout.label}.")
        yield from rows

    return announced(read_rows(table, layout, reading, findings))


def read_sensor_file(
    file: File, table: Table, layout: Layout, reading: Reading, findings: Findings
) -> Iterator[Samples]:
    """One of the several files of an export."""
    with sparing_the_rest(file.path.name, layout.channels[0].sensor, findings):
        yield from read_rows(table, layout, reading, findings)


@contextmanager
def sparing_the_rest(place: str, sensor: str, findings: Findings) -> Iterator[None]:
    """An empty stream, or a fault in one that is not acceleration, is only noted."""
    try:
        yield
    except GaitbusError as fault:
        if isinstance(fault, TooLargeError) or (sensor in ACCELERATIONS and not isinstance(fault, NoDataError)):
            raise type(fault)(f"{place}: {fault}") from fault
        findings.say(f"{place} was not read in full: {fault}.")


class RowReader:
    """Give `prepare` the cells of `columns` and `read` what it returns, block after block, then call `finish`."""

    def __init__(self, names: Sequence[str], layout: Layout, reading: Reading, findings: Findings) -> None:
        self._names, self._layout, self._reading, self._findings = names, layout, reading, findings
        self._clock: Clock | None = None
        self._counts_rows = bool(reading.rate_hz or not layout.time_columns)
        offered = layout.channels[0].columns[:1] if self._counts_rows else layout.time_columns
        self._time_columns = offered[:1]  # until the clock is chosen
        labels = [column for column in (layout.person_column, layout.sensor_column) if column is not None]
        self.columns = sorted({*offered, *labels, *(c for ch in layout.channels for c in ch.columns)})
        self._sensor_rows = SensorRows(names[layout.sensor_column or 0])
        self._conversions: dict[Channel, Conversion] = {}
        self._rows = self._usable_rows = self._unreadable_rows = 0
        self._example, self._lacks_gravity = "", False

    def prepare(self, cells: Sequence[Cells]) -> Block:
        """The work that depends on no other block, so that any thread may do it."""
        block = Block(zip(self.columns, cells, strict=True))
        if self._layout.sensor_column is None:  # or else most rows may be of no use
            for channel in self._layout.channels:
                block.parsed(channel)
        return block

    def read_all(self, blocks: Iterable[Block]) -> Iterator[Samples]:
        header_rows = self._layout.header_rows
        for count, block in enumerate(blocks):
            if header_rows and count == 0:
                block = Block((column, cells[header_rows:]) for column, cells in block.items())
            if samples := self.read(block):
                yield samples
        self.finish()

    def read(self, block: Block) -> Samples:
        samples = self._samples(self._one_person_and_sensor(block))
        return self._layout.adjust(samples, self._findings) if self._layout.adjust and samples else samples

    def _one_person_and_sensor(self, block: Block) -> Block:
        if (column := self._layout.person_column) is not None:
            check_one_person(block[column], self._names[column], self._findings)
        if (column := self._layout.sensor_column) is None or (rows := self._sensor_rows(block[column])) is None:
            return block
        self._findings.drop(len(block[column]) - len(rows), _OTHER_SENSORS)
        return Block((column, cells.take(rows)) for column, cells in block.items())

    def _samples(self, block: Block) -> Samples:
        main, *others = self._layout.channels
        values, usable, unreadable = block.parsed(main)
        # A block without values cannot show what the clock is, but a clock that counts rows must still count it.
        if not values.shape[1] or not (usable is None or usable.any() or self._counts_rows):
            self._count(block, unreadable, np.zeros(values.shape[1], bool), None)
            return {}
        try:
            self._clock = self._clock or self._make_clock(block, usable)
        except GaitbusError:
            if main.sensor in ACCELERATIONS:
                refuse_destroyed(values, self._reading)
            raise
        t_us = self._clock([block[column] for column in self._time_columns])
        timed = None if t_us.min() > NO_TIME else t_us != NO_TIME
        self._count(block, unreadable, usable, timed)
        streams = {channel: _kept(t_us, *block.parsed(channel)[:2], timed) for channel in others}
        streams[main] = _kept(t_us, values, usable, timed)
        if main not in self._conversions and (gravity := next((c for c in others if c.sensor == "gravity"), None)):
            self._lacks_gravity = lacks_gravity(values, block.parsed(gravity)[0])
        return dict(filter(None, (self._converted(channel, stream) for channel, stream in streams.items())))

    def finish(self) -> None:
        if self._unreadable_rows > max(MOST_UNREADABLE_ROWS, MOST_UNREADABLE_SHARE * self._rows):
            raise self._unreadable()
        if not self._usable_rows and self._unreadable_rows:
            raise self._unreadable()
        if self._example:
            self._findings.say(f"Some rows cannot be read, such as {self._example}.")
        if not self._rows and self._layout.sensor_column is not None and self._findings.dropped[_OTHER_SENSORS]:
            raise NoDataError(f"no data: {self._names[self._layout.sensor_column]!r} names no accelerometer")
        if not self._rows:
            raise NoDataError("no data: it has a header but no rows of samples")
        if not self._usable_rows:
            names = listed([self._names[column] for column in self._layout.channels[0].columns])
            raise NoDataError(f"no data: no row has a time and all of {names}")
        if self._layout.channels[0] not in self._conversions and self._layout.channels[0].sensor in ACCELERATIONS:
            raise NoDataError("no data: the acceleration is zero throughout, so the sensor was not recording")

    def _make_clock(self, block: Block, usable: NDArray[np.bool_] | None) -> Clock:
        if self._layout.clock:
            return self._layout.clock([block[column] for column in self._time_columns], self._findings)
        if self._reading.rate_hz:
            self._findings.say(f"Time counts rows from 0, at the given {self._reading.rate_hz:g} Hz.")
            return counting_clock(self._reading.rate_hz)
        if not self._layout.time_columns:
            among = f" among {listed(self._names)}" if any(self._names) else ""
            raise GaitbusError(f"it has no time column{among}: name it with --columns TIME,X,Y,Z, or give --rate-hz")
        offered = self._layout.time_columns
        if usable is not None and len(offered) > 1:  # other sensors' rows may have clocks of their own
            block = Block((column, block[column].take(np.flatnonzero(usable))) for column in offered)
        self._time_columns, clock = choose_clock(block, self._names, offered, self._reading, self._findings)
        return clock

    def _count(
        self,
        block: Block,
        unreadable: NDArray[np.bool_] | None,
        usable: NDArray[np.bool_] | None,
        timed: NDArray[np.bool_] | None,
    ) -> None:
        main = self._layout.channels[0]
        rows = len(block[main.columns[0]])
        if usable is None and timed is None:
            self._rows, self._usable_rows = self._rows + rows, self._usable_rows + rows
            return
        usable = np.ones(rows, bool) if usable is None else usable
        untimed = np.zeros(rows, bool) if timed is None else usable & ~timed
        bad = untimed & _is_filled(block[self._time_columns[-1]])
        bad |= False if unreadable is None else unreadable
        is_blank = ~np.any([_is_filled(block[column]) for column in (*self._time_columns, *main.columns)], axis=0)
        self._findings.drop(bad.sum(), "that could not be read")
        self._findings.drop(((~usable | untimed) & ~bad & ~is_blank).sum(), "with an empty or infinite cell")
        self._rows += int((~is_blank).sum())
        self._usable_rows += int((usable & ~untimed).sum())
        self._unreadable_rows += int(bad.sum())
        if bad.any():
            row = int(np.flatnonzero(bad)[bad.sum() // 2])
            cells = [str(block[column][row])[:40] for column in (self._time_columns[-1], *main.columns)]
            ragged = next((text for column in main.columns if (text := str(block[column][row])).startswith(RAGGED)), "")
            self._example = ragged or "the row with " + ", ".join(map(repr, cells))

    def _unreadable(self) -> GaitbusError:
        is_grouped = re.search(r"\d([.,])\d{3}\1\d{3}", self._example)
        advice = "a spreadsheet has probably destroyed them" if is_grouped else "write plain numbers and times"
        if not self._usable_rows and not is_grouped and self._clock and not self._counts_rows:
            advice += ", or give --rate-hz and --start"
        if self._example.startswith(RAGGED):
            advice = "remove such rows, or give them the header's cells"
        return GaitbusError(
            f"{self._unreadable_rows:,} of its {self._rows:,} rows cannot be read, such as {self._example}: {advice}"
        )

    def _converted(self, channel: Channel, stream: Stream) -> tuple[str, Stream] | None:
        if channel not in self._conversions:
            # Zeros say nothing of their unit, and a sensor that has given nothing else has not yet started.
            if not len(stream) or (len(channel.columns) > 1 and not stream.values.any()):
                return None
            gravity = next((c.unit for c in self._conversions.values() if c.sensor == "gravity"), None)
            like_gravity = replace(channel, usual_unit=gravity or channel.usual_unit)
            if channel.sensor in ACCELERATIONS:
                like_gravity = replace(like_gravity, lacks_gravity=self._lacks_gravity)
            self._conversions[channel] = infer_conversion(
                like_gravity, stream.t_us, stream.values, self._reading, self._findings
            )
        conversion = self._conversions[channel]
        if conversion.factor != 1:
            np.multiply(stream.values, conversion.factor, out=stream.values)
        return conversion.sensor, stream


def _values(axes: Sequence[Cells]) -> Values:
    parsed = [parse_numbers(cells) for cells in axes]
    values = np.empty((len(parsed), len(parsed[0].values)), np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        for axis, column in zip(values, parsed, strict=True):
            axis[:] = column.values
    if not values.size or (values.min() > -_LARGEST and values.max() < _LARGEST):
        return values, None, None
    unreadable = [column.unreadable for column in parsed if column.unreadable is not None]
    return values, np.asarray((np.abs(values) < _LARGEST).all(axis=0)), np.any(unreadable, 0) if unreadable else None


def _kept(t_us: NDArray[np.int64], values: NDArray[np.float32], *masks: NDArray[np.bool_] | None) -> Stream:
    given = [mask for mask in masks if mask is not None]
    return Stream(t_us, values)[np.flatnonzero(np.all(given, axis=0))] if given else Stream(t_us, values)


def _is_filled(cells: Cells) -> NDArray[Any]:
    if isinstance(cells, np.ndarray):
        return np.asarray(~np.isnan(cells))
    return np.asarray(pc.match_substring_regex(as_text(cells), r"\S").to_numpy(zero_copy_only=False))
