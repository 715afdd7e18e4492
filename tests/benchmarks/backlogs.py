"""Phones that all upload the hours they kept, each through our own publisher, in a process of their own."""

import multiprocessing
import time
from contextlib import contextmanager

import numpy as np

from gaitbus.core.samples import US_PER_S, Stream
from gaitbus_services.publisher import Publisher
from tests.benchmarks.phones import AXES
from tests.benchmarks.workload import RATE_HZ

PIECE_S = 600  # a publisher gets its hours piece by piece, or a few hundred would fill the memory
QUEUED_BATCHES = 32  # more than a publisher sends ahead
TURN_S = 0.05


@contextmanager
def uploading(url, accounts, day, duration_s):
    """Gives the process, which ends once every batch has its receipt."""
    values = day[list(AXES)].to_numpy(np.float32).T
    process = multiprocessing.get_context("fork").Process(target=_upload, args=(url, accounts, values, duration_s))
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def _upload(url, accounts, values, duration_s):
    start_s = (int(time.time()) - duration_s) // PIECE_S * PIECE_S
    firsts = np.random.default_rng(0).integers(values.shape[1] // RATE_HZ, size=len(accounts)) * RATE_HZ
    busy = {
        Publisher(url, account.topic, account.device, account.password): _pieces(values, first, start_s, duration_s)
        for account, first in zip(accounts, firsts, strict=True)
    }
    while busy:
        turn_ends_at = time.monotonic() + TURN_S * max(len(busy) / 50, 1)
        for publisher, pieces in list(busy.items()):
            while publisher.pending < QUEUED_BATCHES and (piece := next(pieces, None)):
                publisher.publish_streams(piece)
            if publisher.pending:
                publisher.exchange(0)
            else:
                publisher.flush()
                del busy[publisher]
        time.sleep(max(turn_ends_at - time.monotonic(), 0))


def _pieces(values, first, start_s, duration_s):
    for from_s in range(0, duration_s, PIECE_S):
        rows = from_s * RATE_HZ + np.arange(PIECE_S * RATE_HZ)
        t_us = start_s * US_PER_S + rows * (US_PER_S // RATE_HZ)
        yield {"acceleration": Stream(t_us, values.take(first + rows, axis=1, mode="wrap"))}
