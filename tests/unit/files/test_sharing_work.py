"""Work that is spread over threads and processes."""

import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest

from gaitbus import GaitbusError
from gaitbus.batch import Outcome, analyze_each
from gaitbus.readers import ahead as threads
from gaitbus.readers import open_recording
from gaitbus.readers.ahead import ahead
from tests.support import app_files as apps
from tests.support.app_files import START_S, walk, write

PATIENCE_S = 120


@pytest.fixture(params=[1, 2])
def cores(request, monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: request.param)


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 2)


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_blocks_keep_their_order(count, cores):
    assert list(ahead(partial(str, number) for number in range(count))) == list(map(str, range(count)))


def test_the_next_block_is_worked_on_before_it_is_asked_for(two_cores):
    second_began = threading.Event()
    results = ahead([str, second_began.set])
    next(results)
    assert second_began.wait(PATIENCE_S)


@pytest.mark.parametrize("fails", ["reading", "parsing"])
def test_a_fault_costs_no_block_before_it(fails, cores):
    def refuse():
        raise GaitbusError("damaged")

    def tasks():
        yield from (partial(str, 1), partial(str, 2))
        yield refuse if fails == "parsing" else refuse()
        yield partial(str, 3)

    results = ahead(tasks())
    assert [next(results), next(results)] == ["1", "2"]
    with pytest.raises(GaitbusError, match="damaged"):
        next(results)


def test_hours_that_are_parsed_early_give_their_notes_in_turn(tmp_path, cores):
    hours = [apps.beiwe_table(walk(start_s=START_S + 3600 * hour)) for hour in range(5)]
    hours[0], hours[1] = hours[0].assign(x="none at all"), b""
    hours[3] = walk(start_s=START_S + 3600 * 3)
    for hour, table in enumerate(hours, 10):
        write(tmp_path / f"2027-01-15 {hour}_00_00.csv", table)
    with open_recording(tmp_path) as recording:
        assert recording.tally.rows == 3 * len(walk())
        notes = recording.notes
    assert [note for note in notes if note.startswith("Read as")] == ["Read as Beiwe.", "Read as gaitbus CSV."]
    assert [note[:13] for note in notes if "not read in full" in note] == ["2027-01-15 10", "2027-01-15 11"]


WHO_WORKS = """
import sys, threading
from gaitbus.batch import analyze_each
class Job:
    def attempt(self, _):
        return "marked" if hasattr(sys, "mark") else "new"
if __name__ == "__main__":
    sys.mark = True
    print(*analyze_each(Job(), [1, 2], 2))
    threading.Thread(target=threading.Event().wait, daemon=True).start()
    print(*analyze_each(Job(), [1, 2], 2))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="processes are never forked")
def test_processes_are_forked_unless_another_thread_runs(tmp_path):
    script = write(tmp_path / "who.py", WHO_WORKS.encode())
    printed = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout
    assert printed.splitlines() == ["marked marked", "new new"]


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
