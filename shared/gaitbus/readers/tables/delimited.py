"""CSV in any dialect: the separator and the header are found, and ragged rows are survived."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gaitbus.errors import GaitbusError
from gaitbus.readers.ahead import Done, ahead
from gaitbus.readers.columns.names import find_axes, unit_in, unit_named
from gaitbus.readers.sources import File
from gaitbus.readers.tables.base import Cells
from gaitbus.readers.tables.text import HEAD_CHARACTERS, open_text

BLOCK_CHARACTERS = 6_000_000
MAX_LINE_CHARACTERS = 60_000
RAGGED = "a row with too many or too few cells"

_PIECE_CHARACTERS = 500_000  # of a block, so that its copies on the way stay in the processor's cache
_HEAD_LINES = 200
_SAMPLED_LINES = 40  # the last of the head, which lie below any preamble
_LINES_TO_HEADER = 5  # above the data. A wide line further up is a remark with commas in it
_SEPARATORS = "\t;|,"  # a comma comes last, since beside another it is a decimal mark
_SPACES = re.compile(r"(?<=\S) +(?=\S)")
_NUMBER = re.compile(r"\s*[-+\N{MINUS SIGN}(]?[.,]?\d[\d.,]*([eE][-+\N{MINUS SIGN}]?\d+)?[-)]?\s*")


class DelimitedTable:
    kind = "CSV"

    def __init__(self, file: File, head: str) -> None:
        self._file = file
        lines = head.replace("\0", "").split("\n", _HEAD_LINES)
        lines = lines[: -1 if len(head) == HEAD_CHARACTERS else _HEAD_LINES]
        if not any(map(str.strip, lines)):
            raise _too_long()
        self._separator = find_separator(lines)
        rows = [_split(line, self._separator) for line in lines]
        self._width = _usual_width(rows)
        header, self._first_data_line = _find_header(rows, self._width)
        self.preamble = lines[: self._first_data_line if header is None else header]
        self.names = [""] * self._width if header is None else _names(rows[header : self._first_data_line])
        self._check_width(rows[self._first_data_line :])

    def blocks(self, columns: Sequence[int]) -> Iterator[list[Cells]]:
        return self.prepared_blocks(columns, list)

    def prepared_blocks(self, columns: Sequence[int], prepare: Callable[[list[Cells]], Done]) -> Iterator[Done]:
        """Blocks are split and prepared in other threads, which begin at once."""

        def prepared(data: bytes, first_line: int) -> Done:
            return prepare(self._parse(data, first_line, columns))

        return ahead(partial(prepared, *block) for block in self._texts())

    def _texts(self) -> Iterator[tuple[bytes, int]]:
        """Blocks of whole lines in UTF-8, each with the number of its first."""
        with open_text(self._file) as text:
            for _ in range(self._first_data_line):
                text.readline()
            first_line, previous = self._first_data_line + 1, b""
            while data := _next_lines(text):
                first_line, previous = first_line + _count(previous, b"\n"), data
                yield data.replace(b"\0", b""), first_line

    def _parse(self, data: bytes, first_line: int, columns: Sequence[int]) -> list[Cells]:
        if self._separator == " ":
            data = _SPACES.sub("\t", data.decode()).encode()
        separator = self._separator.replace(" ", "\t")
        if b'"' in data:
            data = data.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
        ragged: list[str] = []
        cells = self._parse_with_arrow(data, separator, columns, ragged)
        if cells is not None and not ragged:
            return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in cells]
        block = data.decode()
        # A cut-off last line is common, and needs no second look.
        if cells is not None and all(block.endswith(line) and "\n" not in line for line in ragged) and not ragged[1:]:
            last = self._parse_line_by_line(
                [(first_line + block.count("\n"), line) for line in ragged], separator, columns
            )
            return [pa.concat_arrays([*column.chunks, end]) for column, end in zip(cells, last, strict=True)]
        return self._parse_line_by_line(_whole_rows(block, first_line, separator), separator, columns)

    def _parse_with_arrow(
        self, data: bytes, separator: str, columns: Sequence[int], ragged: list[str]
    ) -> list[Cells] | None:
        def note_ragged(row: pyarrow.csv.InvalidRow) -> str:
            ragged.append(row.text)
            return "error" if len(ragged) > 1 else "skip"

        wanted = [str(column) for column in sorted(set(columns))]
        numbers = list(map(str, range(self._width)))
        has_quotes = b'"' in data
        if max(columns) >= self._width or (has_quotes and _count(data, b'"') % 2):
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=numbers),
                pyarrow.csv.ParseOptions(delimiter=separator, invalid_row_handler=note_ragged),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted, check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        swallowed_lines = has_quotes and len(table) + len(ragged) < _count(data, b"\n")
        return None if swallowed_lines else [table[str(column)] for column in columns]

    def _parse_line_by_line(
        self, lines: Sequence[tuple[int, str]], separator: str, columns: Sequence[int]
    ) -> list[Cells]:
        """A ragged row keeps its place, since a row's number can be its time, but none of its cells is believed."""
        least, most = min(self._width, len(_trimmed(self.names)) or self._width), max(self._width, len(self.names))
        cells: list[list[str]] = [[] for _ in columns]
        ragged = ""
        for number, line in lines:
            if line.startswith(("#", "```")) or not any(map(str.strip, row := _split(line, separator))):
                continue
            fits = len(row) >= least and len(_trimmed(row)) <= most
            if not (fits or ragged):
                ragged = f"{RAGGED}, as on line {number:,} with {len(row)} for {self._width}: {line[:120]!r}"
            for found, column in zip(cells, columns, strict=True):
                found.append(ragged if not fits else row[column] if column < len(row) else "")
        return [pa.array(found, pa.string()) for found in cells]

    def _check_width(self, rows: list[list[str]]) -> None:
        filled = _usual_width([_trimmed(row) for row in rows])
        if rows and filled > len(self.names):
            raise GaitbusError(
                f"its rows have {filled} cells under {len(self.names)} column names: "
                "if commas are both separator and decimal mark, export it with semicolons or decimal points"
            )


def read_settings(file: File) -> list[dict[str, str]]:
    """A small table's rows, by lower-case name. A file that cannot be read gives none."""
    try:
        with open_text(file) as text:
            lines = [line for line in text.read(BLOCK_CHARACTERS).split("\n") if line.strip()]
    except GaitbusError:
        return []
    separator = find_separator(lines)
    rows = [[cell.strip() for cell in _split(line, separator)] for line in lines]
    filled = [row for row in rows if len(_trimmed(row)) > 2]
    return [dict(zip(map(str.casefold, filled[0]), row, strict=False)) for row in filled[1:]]


def _next_lines(text: IO[str]) -> bytes:
    block = io.BytesIO()
    for done in range(0, BLOCK_CHARACTERS, _PIECE_CHARACTERS):
        if not block.write(text.read(min(_PIECE_CHARACTERS, BLOCK_CHARACTERS - done)).encode()):
            break
    rest = text.readline(MAX_LINE_CHARACTERS)
    if len(rest) == MAX_LINE_CHARACTERS:
        raise _too_long()
    block.write(rest.encode())
    return block.getvalue()


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _count(data: bytes, byte: bytes) -> int:
    """Three times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte)))


def _too_long() -> GaitbusError:
    return GaitbusError(f"it has a line of over {MAX_LINE_CHARACTERS:,} characters, so it is not a table of samples")


def _whole_rows(block: str, first_line: int, separator: str) -> list[tuple[int, str]]:
    """Numbered lines, joined where a quoted cell holds a line break. A stray quote spoils only its own line."""
    lines, rows = block.split("\n"), list[tuple[int, str]]()
    place = 0
    while place < len(lines):
        count = 1
        if lines[place].count('"') % 2:
            reader = csv.reader(io.StringIO("\n".join(lines[place : place + 4])), delimiter=separator, strict=True)
            try:
                next(reader)
                count = reader.line_num
            except csv.Error:
                pass
        rows.append((first_line + place, " ".join(lines[place : place + count])))
        place += count
    return rows


def find_separator(lines: list[str], otherwise: str = " ") -> str:
    filled = [line for line in lines if line.strip() and not line.startswith("#")]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in filled[-_SAMPLED_LINES:]]
    for least in (2, 1):
        scores = {mark: sum(line.count(mark) >= least for line in unquoted) for mark in _SEPARATORS}
        if (best := max(scores.values())) and 4 * best >= min(len(unquoted), 20):
            return next(mark for mark, score in scores.items() if score >= 0.6 * best)
    return next((mark for line in lines[:50] for mark in _SEPARATORS if find_axes(line.split(mark))), otherwise)


def _trimmed(row: list[str]) -> list[str]:
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]


def _numbers_in(row: list[str]) -> int:
    return len(list(filter(_NUMBER.fullmatch, row)))


def _usual_width(rows: list[list[str]]) -> int:
    filled = list(islice((row for row in reversed(rows) if any(map(str.strip, row))), _SAMPLED_LINES))[::-1]
    widths = Counter(map(len, [row for row in filled if _numbers_in(row) >= 3] or filled))
    return widths.most_common(1)[0][0] if widths else 0


def _find_header(rows: list[list[str]], width: int) -> tuple[int | None, int]:
    """The header's line, if there is one, and the first line of data."""
    header = next((line for line, row in enumerate(rows) if not _numbers_in(row) and find_axes(row)), None)
    if header is None:
        data = next((line for line, row in enumerate(rows) if len(row) == width and _numbers_in(row) >= 3), None)
        named = [line for line, row in enumerate(rows[:data]) if 2 * sum(map(bool, row)) > width]
        if data is None:
            header = next(iter(named), None)
        else:
            near = [line for line, row in enumerate(rows[:data]) if _trimmed(row)][-_LINES_TO_HEADER:]
            header = next((line for line in reversed(named) if line in near and not _is_units(rows[line])), None)
        if header is None:
            return None, data or 0
    below = range(header + 1, len(rows))
    return header, next((line for line in below if _numbers_in(rows[line])), len(rows))


def _is_units(row: list[str]) -> bool:
    return all(unit_named(cell) for cell in row if cell.strip())


def _names(rows: list[list[str]]) -> list[str]:
    """The header's names, with the units of a row below it."""
    names = [name.strip() for name in rows[0]]
    if names[:1] == ["#"]:
        del names[0]
    for row in rows[1:]:
        for column, cell in enumerate(row[: len(names)]):
            if unit_named(cell) and not unit_in(names[column]):
                names[column] += f" ({re.sub(r'[][()]', '', cell).strip()})"
    return names
