"""Samples come out of Redis's chunks exactly as they went in, whichever release packed them."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gaitbus.core.samples import SENSOR_COLUMNS, US_PER_S, Stream
from gaitbus_services.preprocess import chunks
from tests.support.buffering import chunks_by_block, windows_from

START_S = 1_790_000_010
START_US = START_S * US_PER_S

ANY_VALUE = st.floats(-1e6, 1e6, width=32)
ROUNDED_VALUES = [st.integers(-(10**7), 10**7).map(lambda whole, by=by: np.float32(whole / by)) for by in (1e3, 1e4)]


@st.composite
def streams(draw, sensor):
    offsets_us = sorted(draw(st.sets(st.integers(-5 * US_PER_S, 15 * US_PER_S - 1), min_size=1, max_size=40)))
    values = draw(st.sampled_from([ANY_VALUE, *ROUNDED_VALUES]))
    shape = (len(SENSOR_COLUMNS[sensor]), len(offsets_us))
    return Stream(START_US + np.array(offsets_us), draw(arrays(np.float32, shape, elements=values)))


def only_chunk(stream):
    ((_, _, chunk),) = chunks.pack("acceleration", chunks.Stack([stream]))
    return chunk


@pytest.mark.parametrize("sensor", SENSOR_COLUMNS)
@given(st.data())
def test_any_samples_come_back_exactly(sensor, data):
    stream = data.draw(streams(sensor))
    shuffled = stream[np.array(data.draw(st.permutations(range(len(stream)))))]
    (found,) = windows_from(chunks_by_block([{sensor: shuffled}]), np.array([START_S])).values()
    assert np.array_equal(found.t_us + START_US, stream.t_us)
    assert np.array_equal(found.values, stream.values)


@given(st.lists(streams("acceleration"), min_size=2, max_size=4))
def test_a_chunk_does_not_depend_on_its_batch_so_that_a_resent_message_is_stored_once(messages):
    together = list(chunks.pack("acceleration", chunks.Stack(messages)))
    alone = [list(chunks.pack("acceleration", chunks.Stack([message]))) for message in messages]
    assert together == [(place, block_s, chunk) for place, own in enumerate(alone) for _, block_s, chunk in own]


def test_a_steady_clock_and_a_steady_axis_take_no_bytes():
    values = np.array([np.zeros(50), np.full(50, 9.81), np.arange(50) / 1000], np.float32)
    chunk = only_chunk(Stream(START_US + np.arange(50) * 20_000, values))
    assert len(chunk) == 28 + 50


def test_a_stored_chunk_keeps_its_meaning():
    header = struct.pack("<HBBi4i4B", 2, 3, 128, 20_000, 10_000_000, -1500, 0, 9810, 0, 2, 1, 0)
    found = chunks.unpack([[header + bytes([0, 0, 7, 44, 1, 0])]], np.array([START_S]))["acceleration"]
    assert found.t_us.tolist() == [0, 20_000]
    assert np.array_equal(found.values, np.array([[-1.5, -1.2], [0.007, 0], [9.81, 9.81]], np.float32))


def test_chunks_of_release_0_1_join_newer_ones_in_a_window():
    def row(kind, offset_us, *values):
        return struct.pack("<I3f", (kind << 25) + (START_US + offset_us) % (20 * US_PER_S), *values)

    older = row(0, 0, 1, 2, 3) + row(0, 40_000, 7, 8, 9) + row(4, 0, 0.5, 0.25, 0) + row(5, 0, 0.75, 0, 0)
    newer = only_chunk(Stream(np.array([START_US + 20_000]), np.array([[4], [5], [6]], np.float32)))
    found = chunks.unpack([[older, newer]], np.array([START_S]))
    assert found["acceleration"].t_us.tolist() == [0, 20_000, 40_000]
    assert found["acceleration"].values.T.tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    assert found["quaternion"].values.T.tolist() == [[0.5, 0.25, 0, 0.75]]
