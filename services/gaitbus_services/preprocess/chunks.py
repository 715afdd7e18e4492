"""Samples as Redis holds them: in chunks, each of one sensor, one message and one block, which is half a window.

Nothing is lost in packing. Times and values become whole numbers, the least of each column goes into the chunk's
header, and of what remains only the bytes that the column needs are kept. A whole batch packs, or unpacks, in a few
array operations, and the same samples always give the same chunk.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gaitbus.core.samples import SENSOR_COLUMNS, US_PER_S, Samples, Stream, concatenate
from gaitbus.core.windows import CONTEXT_S, WINDOW_S
from gaitbus_services.preprocess import chunks_of_0_1

BLOCK_S = WINDOW_S // 2
SPACING_S = 2 * WINDOW_S

_BLOCK_US, _WINDOW_US, _CONTEXT_US = BLOCK_S * US_PER_S, WINDOW_S * US_PER_S, CONTEXT_S * US_PER_S

# These numbers are stored, in a chunk's fourth byte. In a chunk of release 0.1 that byte is under 16.
_CODES = {
    "acceleration": 128,
    "linear": 129,
    "gravity": 130,
    "gyroscope": 131,
    "quaternion": 132,
    "light": 133,
    "proximity": 134,
}
_SENSORS = {code: sensor for sensor, code in _CODES.items()}
_CODE_AT = 3

_DECIMALS = (3, 4)  # values that were rounded so are kept as whole numbers, and all others as their 32 bits
_NOT_ROUNDED = 0
_LARGEST_WHOLE = 2**24  # float32 holds every whole number up to here
_WIDTH_MASKS = np.array([2 ** (8 * width) - 1 for width in range(5)], np.uint32)  # the greatest number of each width
_BYTES_KEPT = np.tri(5, 4, -1, bool).view("<u4").ravel()  # by width: four flags, as one number


class Stack:
    """One sensor's samples in many messages, end to end."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self.counts = np.array([len(stream.t_us) for stream in streams])
        self.firsts = self.counts.cumsum() - self.counts
        self.t_us = np.concatenate([stream.t_us for stream in streams])
        self.values = np.concatenate([stream.values for stream in streams], axis=1)


def pack(sensor: str, stack: Stack) -> Iterator[tuple[int, int, bytes]]:
    """Each chunk, after the place of its message in the stack, and the start of its block in seconds."""
    stream = Stream(stack.t_us, stack.values)
    block = (stream.t_us + _CONTEXT_US) // _BLOCK_US
    message = np.arange(len(stack.counts)).repeat(stack.counts)
    is_next_message = message[1:] != message[:-1]
    if ((block[1:] < block[:-1]) & ~is_next_message).any():
        order = np.lexsort((block, message))
        block, stream = block[order], stream[order]
    firsts = np.flatnonzero(np.r_[True, is_next_message | (block[1:] != block[:-1])])
    block_s = block[firsts] * BLOCK_S - CONTEXT_S
    return zip(message[firsts].tolist(), block_s.tolist(), _packed(sensor, stream, firsts, block_s), strict=True)


def _packed(sensor: str, stream: Stream, firsts: NDArray[np.intp], block_s: NDArray[np.int64]) -> list[bytes]:
    """A chunk for each piece of the stream. Its times count from the last multiple of WINDOW_S before its block."""
    headers = np.zeros(len(firsts), _header(sensor))
    counts = np.diff(firsts, append=len(stream))
    t_us = (stream.t_us - (block_s // WINDOW_S * _WINDOW_US).repeat(counts)).astype(np.int32)

    headers["count"], headers["code"] = counts, _CODES[sensor]
    headers["step_us"] = (t_us[firsts + counts - 1] - t_us[firsts]) // np.maximum(counts - 1, 1)
    headers["decimals"], whole = _as_whole_numbers(stream.values, firsts, counts)
    columns = np.vstack([t_us - _steady_us(headers["step_us"], counts), whole])
    least = np.minimum.reduceat(columns, firsts, axis=1)
    excess = (columns - least.repeat(counts, axis=1)).view(np.uint32)
    widths = np.searchsorted(_WIDTH_MASKS, np.maximum.reduceat(excess, firsts, axis=1))
    headers["least"], headers["widths"] = least.T, widths.T

    heads, size = headers.tobytes(), headers.itemsize
    bodies = np.ascontiguousarray(excess.T, "<u4").view(np.uint8).compress(_kept_bytes(headers, counts)).tobytes()
    edges = pairwise([0, *(counts * widths.sum(axis=0)).cumsum().tolist()])
    return [heads[n * size : (n + 1) * size] + bodies[first:last] for n, (first, last) in enumerate(edges)]


def unpack(windows: Sequence[Sequence[bytes]], start_s: NDArray[np.int64]) -> Samples:
    """Many windows' chunks as samples on one clock, on which the epoch of window `k` starts at `k * SPACING_S`."""
    by_code: dict[int, tuple[list[bytes], list[int]]] = defaultdict(lambda: ([], []))
    for row, window in enumerate(windows):
        for chunk in window:
            chunks, rows = by_code[chunk[_CODE_AT]]
            chunks.append(chunk)
            rows.append(row)
    parts = [
        {sensor: Stream(_on_one_clock(stream.t_us, np.array(rows), counts, start_s), stream.values)}
        for code, (chunks, rows) in by_code.items()
        for sensor, stream, counts in _unpack(code, chunks)
    ]
    return {sensor: _in_time_order(stream) for sensor, stream in concatenate(parts).items()}


def _unpack(code: int, chunks: list[bytes]) -> Iterator[tuple[str, Stream, NDArray[np.intp]]]:
    """Each sensor's samples, timed modulo a window's length, and how many of them each chunk held."""
    if code not in _SENSORS:
        yield from chunks_of_0_1.unpack(chunks)
        return
    header = _header(_SENSORS[code])
    size = header.itemsize
    headers = np.frombuffer(b"".join([chunk[:size] for chunk in chunks]), header)
    counts = headers["count"].astype(np.intp)
    columns = _columns(headers, counts, b"".join([chunk[size:] for chunk in chunks]))

    t_us, whole = columns[0] + _steady_us(headers["step_us"], counts), columns[1:]
    decimals = headers["decimals"]
    values = whole.astype(np.float32) / (10 ** decimals.astype(np.int32)).astype(np.float32).repeat(counts)
    if (is_bits := decimals == _NOT_ROUNDED).any():
        np.copyto(values, whole.view("<f4"), where=is_bits.repeat(counts))
    yield _SENSORS[code], Stream(t_us, values), counts


def _columns(headers: NDArray[np.void], counts: NDArray[np.intp], bodies: bytes) -> NDArray[np.int32]:
    """The whole numbers, by column and sample. Four bytes are read for each, and those beyond its width masked."""
    four_bytes_from = np.ndarray(len(bodies) + 1, "<u4", bodies + bytes(4), strides=1).copy()
    widths = headers["widths"].T
    sample_bytes = widths.sum(axis=0, dtype=np.intp).repeat(counts)
    at = sample_bytes.cumsum() - sample_bytes
    columns = np.empty((len(widths), len(at)), np.int32)
    for column, width, least in zip(columns, widths, headers["least"].T, strict=True):
        excess = four_bytes_from.take(at)
        excess &= _WIDTH_MASKS[width].repeat(counts)
        np.add(excess.view("<i4"), least.repeat(counts), out=column)
        at += width.repeat(counts)
    return columns


@cache
def _header(sensor: str) -> np.dtype[np.void]:
    """This layout is stored. The columns are the time, less its steady steps, and then the sensor's axes."""
    columns = (1 + len(SENSOR_COLUMNS[sensor]),)
    scalars = [("count", "<u2"), ("decimals", "u1"), ("code", "u1"), ("step_us", "<i4")]
    return np.dtype([*scalars, ("least", "<i4", columns), ("widths", "u1", columns)])


def _as_whole_numbers(
    values: NDArray[np.float32], firsts: NDArray[np.intp], counts: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
    """For each piece the fewest decimals that give back all its values, and the values as whole numbers."""
    chosen, whole = np.full(len(counts), _NOT_ROUNDED), values.view(np.int32).copy()
    for decimals in _DECIMALS:
        scale = np.float32(10**decimals)
        scaled = np.rint(values * scale).clip(-_LARGEST_WHOLE, _LARGEST_WHOLE)
        fits = np.logical_and.reduceat((scaled / scale == values).all(axis=0), firsts) & (chosen == _NOT_ROUNDED)
        chosen[fits] = decimals
        np.copyto(whole, scaled.astype(np.int32), where=fits.repeat(counts))
        if _NOT_ROUNDED not in chosen:
            break
    return chosen, whole


def _steady_us(step_us: NDArray[np.int32], counts: NDArray[np.intp]) -> NDArray[np.int32]:
    """How long after its chunk's first sample each sample would come on a steady clock."""
    firsts = (counts.cumsum() - counts).astype(np.int32)
    steps = np.arange(counts.sum(), dtype=np.int32) - firsts.repeat(counts)
    return np.asarray(steps * step_us.repeat(counts))


def _kept_bytes(headers: NDArray[np.void], counts: NDArray[np.intp]) -> NDArray[np.bool_]:
    """A flag for each sample, column and byte, in that order."""
    return np.asarray(_BYTES_KEPT[headers["widths"]].repeat(counts, axis=0).view(bool).ravel())


def _on_one_clock(
    t_us: NDArray[np.integer], rows: NDArray[np.intp], counts: NDArray[np.intp], start_s: NDArray[np.int64]
) -> NDArray[np.int64]:
    """`rows` gives each chunk's window, and `counts` its number of samples."""
    in_window_us = t_us - ((start_s[rows] - CONTEXT_S) % WINDOW_S * US_PER_S).repeat(counts)
    in_window_us += (in_window_us < 0) * _WINDOW_US
    return np.asarray(in_window_us + ((rows * SPACING_S - CONTEXT_S) * US_PER_S).repeat(counts))


def _in_time_order(stream: Stream) -> Stream:
    if (stream.t_us[1:] >= stream.t_us[:-1]).all():
        return stream
    order = np.argsort(stream.t_us, kind="stable")
    return Stream(stream.t_us[order], stream.values.take(order, axis=1))
