"""A batch of decoded messages, as lua/append.lua takes them. Each sensor's samples are worked on together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import msgspec
import numpy as np

from gaitbus.core.samples import US_PER_S, Samples
from gaitbus.wire.message import EARLIEST_S, RefusedError, rows_where
from gaitbus_services.preprocess import chunks
from gaitbus_services.runtime.state.client import binary

_CLOSING_SENSORS = ("acceleration", "linear")
_LONGEST_STEP_US = US_PER_S // 10
_IN_FUTURE = "the samples are dated in the future: check the clock, and use Unix seconds"
_TOO_OLD = "the samples are dated before the year 2000: use Unix seconds"


class Packed(msgspec.Struct):
    chunks: list[int | msgspec.Raw] = []  # for each, the start of its block and then its bytes
    reach_s: int = 0  # when the next sample is due: windows that end by then can close
    refusal: RefusedError | None = None


def pack_messages(messages: Sequence[Samples], latest_us: int) -> list[Packed]:
    packed = [Packed() for _ in messages]
    places_by_sensor: dict[str, list[int]] = defaultdict(list)
    for place, samples in enumerate(messages):
        for sensor in samples:
            places_by_sensor[sensor].append(place)
    for sensor, places in sorted(places_by_sensor.items()):
        stack = chunks.Stack([messages[place][sensor] for place in places])
        _add(sensor, stack, [packed[place] for place in places], latest_us)
    return packed


def _add(sensor: str, stack: chunks.Stack, packed: Sequence[Packed], latest_us: int) -> None:
    first_us, last_us = np.minimum.reduceat(stack.t_us, stack.firsts), np.maximum.reduceat(stack.t_us, stack.firsts)
    for row in rows_where(first_us < EARLIEST_S * US_PER_S):
        packed[row].refusal = RefusedError("too_old", _TOO_OLD)
    for row in rows_where(last_us > latest_us):
        packed[row].refusal = RefusedError("in_future", _IN_FUTURE)
    if sensor in _CLOSING_SENSORS:
        step_us = np.minimum((last_us - first_us) // np.maximum(stack.counts - 1, 1), _LONGEST_STEP_US)
        for message, reach_s in zip(packed, ((last_us + step_us) // US_PER_S).tolist(), strict=True):
            message.reach_s = reach_s
    for row, block_s, chunk in chunks.pack(sensor, stack):
        packed[row].chunks += block_s, binary(chunk)
