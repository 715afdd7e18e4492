"""Samples on their way through Redis, without Redis."""

from collections import defaultdict

from gaitbus_services.preprocess import chunks


def chunks_by_block(messages):
    blocks = defaultdict(list)
    for samples in messages:
        for sensor, stream in samples.items():
            for _, block_s, chunk in chunks.pack(sensor, chunks.Stack([stream])):
                blocks[block_s].append(chunk)
    return blocks


def chunks_of_window(blocks, start_s):
    return [chunk for offset_s in (-5, 5) for chunk in blocks[start_s + offset_s]]


def windows_from(blocks, start_s):
    """The samples of the windows that start at these times, as `preprocess` gets them from a claim."""
    return chunks.unpack([chunks_of_window(blocks, start) for start in start_s.tolist()], start_s)
