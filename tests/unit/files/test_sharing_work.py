"""Work that is spread over threads and processes."""

import os
import threading
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest

from gaitbus import GaitbusError
from gaitbus.batch import Outcome, analyze_each
from gaitbus.readers.tables.ahead import one_ahead

PATIENCE_S = 120


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_blocks_keep_their_order(count):
    assert list(one_ahead(partial(str, number) for number in range(count))) == list(map(str, range(count)))


def test_the_next_block_is_worked_on_before_it_is_asked_for():
    second_began = threading.Event()
    results = one_ahead([str, second_began.set])
    next(results)
    assert second_began.wait(PATIENCE_S)


@pytest.mark.parametrize("fails", ["reading", "parsing"])
def test_a_fault_costs_no_block_before_it(fails):
    def refuse():
        raise GaitbusError("damaged")

    def tasks():
        yield from (partial(str, 1), partial(str, 2))
        yield refuse if fails == "parsing" else refuse()
        yield partial(str, 3)

    results = one_ahead(tasks())
    assert [next(results), next(results)] == ["1", "2"]
    with pytest.raises(GaitbusError, match="damaged"):
        next(results)


@dataclass
class Meeting:
    """An attempt ends only when so many processes are at work."""

    processes: int

    def attempt(self, folder: Path, _on_progress=None):
        (folder / str(os.getpid())).touch()
        deadline = time.monotonic() + PATIENCE_S
        while len(list(folder.iterdir())) < self.processes and time.monotonic() < deadline:
            time.sleep(0.05)
        return Outcome(folder, None, [str(os.getpid())])


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="the usable cores are not known")
def test_every_core_gets_a_process_by_default(tmp_path):
    cores = len(os.sched_getaffinity(0))
    outcomes = analyze_each(Meeting(cores), [tmp_path] * (cores + 1), jobs=None)
    assert len({outcome.lines[0] for outcome in outcomes}) == cores
