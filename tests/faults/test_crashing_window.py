"""A window that kills the process that works on it."""

import os
import signal
import sys
import threading
import time

import pandas as pd
import pytest

from gaitbus import GaitbusError
from gaitbus_services.runtime.metrics import Metrics
from gaitbus_services.runtime.parcels import Ticket
from gaitbus_services.runtime.workers import shield
from gaitbus_services.runtime.workers.isolation import isolate
from gaitbus_services.runtime.workers.shield import SUSPECT_AFTER_S, shielded
from tests.faults import poison
from tests.faults.injection import PIPELINE
from tests.support.fixtures import IMPATIENT
from tests.support.fleet import assert_live_equals_offline, enrol_phones, simulated_table, wait_until_settled
from tests.support.stack import Stack

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shields its workers")


def ticket(age_s, **more):
    return Ticket("device", 0, 0, sequence=round((time.time() - age_s) * 1000), **more)


def test_only_a_window_long_on_its_way_costs_a_child_process():
    old = 2 * SUSPECT_AFTER_S
    assert shielded([ticket(-60), ticket(old, reprocess_ms=1)], os.getpid) == os.getpid()
    assert shielded([ticket(-60), ticket(old)], os.getpid) != os.getpid()


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda: os.kill(os.getpid(), signal.SIGKILL), r"^the process crashed \(Killed\)$"),
        (lambda: os._exit(3), r"^the process crashed \(exit code 3\)$"),
        (lambda: float("68 kg"), r"^ValueError at [^ ]+( < [^ ]+)*$"),
    ],
)
def test_a_childs_end_is_named_without_its_data(work, cause):
    with pytest.raises(GaitbusError, match=cause):
        shielded([ticket(2 * SUSPECT_AFTER_S)], work)


def test_a_child_that_inherits_a_held_lock_is_ended_and_its_windows_are_done_again(monkeypatch):
    monkeypatch.setattr(shield, "HUNG_AFTER_S", 2)
    tickets, lock, causes = [ticket(2 * SUSPECT_AFTER_S)] * 2, threading.Lock(), []

    def work(rows):
        try:
            return shielded(tickets, lambda: lock.acquire() and rows.tolist())
        except GaitbusError as error:
            causes.append(str(error))
            lock.release()  # as its holder, a thread that the child lacks, has long done
            raise

    lock.acquire()
    assert isolate(tickets, work, Metrics("store")) == ([[0], [1]], [])
    assert causes == ["the process hung for 2 s"]


def test_it_is_set_aside_and_its_batch_is_stored(tmp_path, study):
    switch = tmp_path / "poison"
    stack = Stack(tmp_path / "stack", dict.fromkeys(PIPELINE, 1), IMPATIENT, auto_restart=True)
    stack.worker_env["speed"] |= poison.environment(switch)
    with stack:
        (phone,) = enrol_phones(stack, study, [simulated_table(90)])
        expected = phone.expected()
        start_s = int(expected["t"][expected["walking"]].iloc[20]) // 10 * 10
        switch.write_text(f"crash {start_s}")
        with phone.publisher(stack) as publisher:
            publisher.publish(phone.table)
        wait_until_settled(stack, [phone], 120)

        others = expected[expected["t"] // 10 * 10 != start_s].reset_index(drop=True)
        pd.testing.assert_frame_equal(phone.stored(stack), others)
        assert [aside["error"] for aside in stack.run_json("retry", "--list")] == [
            "speed: the process crashed (Killed)"
        ]
        switch.unlink()
        stack.run("retry")
        assert_live_equals_offline(stack, [phone])
