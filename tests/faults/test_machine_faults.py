"""Partitions and clock steps, one at a time, and the proof that they strike inside their sandbox alone."""

import os
import socket
import time
from pathlib import Path

import pytest
from sqlalchemy import func, select

from tests.faults import injection
from tests.faults.chaos import CLOCK_STEP, FULL_DISK, PARTITION, available_means
from tests.faults.streaming import hold, judged_fleet
from tests.support import sandbox
from tests.support.stack import eventually


@pytest.fixture
def means(tmp_path):
    with available_means(tmp_path / "disk") as available:
        if available.left_out:
            pytest.skip(str(available.left_out))
        yield available


@pytest.fixture
def stack(means):
    with injection.breakable_stack(means.disk.folder / "stack", clocks=means.clocks) as running:
        yield running


def connects(listener):
    with socket.socket() as client:
        client.settimeout(0.5)
        return client.connect_ex(listener.getsockname()) == 0


def test_the_sandbox_has_a_network_and_mounts_of_its_own_and_is_left_again(tmp_path):
    mounts = Path("/proc/thread-self/mounts")
    before = mounts.read_text(), Path.cwd()
    with socket.create_server(("127.0.0.1", 0)) as outside:
        with available_means(tmp_path / "disk") as means:
            if not means.network:
                pytest.skip(means.left_out[PARTITION])
            assert not connects(outside)
            assert os.path.ismount(means.disk.folder)
            with socket.create_server(("127.0.0.1", 0)) as inside:
                with means.network.partitioned([inside.getsockname()[1]]):
                    assert not connects(inside)
                assert connects(inside)
        assert connects(outside)
    assert (mounts.read_text(), Path.cwd()) == before
    with pytest.raises(AssertionError, match="outside the sandbox"):
        means.network._sandbox.run("true")


def test_a_machine_without_the_means_names_what_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(sandbox, "SBIN_TOO", str(tmp_path))
    with available_means(tmp_path / "disk") as means:
        assert (means.network, means.disk, means.clocks) == (None, None, None)
    assert means.left_out.keys() == {PARTITION, FULL_DISK, CLOCK_STEP}
    assert all(reason.startswith("needs ") for reason in means.left_out.values())


@pytest.mark.long
def test_a_preprocess_replica_is_cut_off_and_returns_after_its_session_was_taken(stack, means):
    with judged_fleet(stack, plain=True):
        stack.scale("preprocess", 2)
        survivor, cut_off = stack.workers["preprocess"]
        with means.network.partitioned(injection.ports_between(stack, [cut_off])):
            eventually(lambda: "ended a drained session" in survivor.read_log())
        injection.wait_for_all(stack)


@pytest.mark.long
@pytest.mark.parametrize("url", injection.URLS)
def test_a_server_is_cut_off_from_every_worker_past_their_patience(stack, means, url):
    workers = [replica for replicas in stack.workers.values() for replica in replicas]
    with judged_fleet(stack, plain=True), means.network.partitioned(injection.ports_between(stack, workers, [url])):
        eventually(lambda: any('"waiting"' in each.read_log().rpartition('"ready"')[2] for each in workers), 90)


@pytest.mark.long
def test_every_clock_steps_back_and_then_forward(stack, means):
    def are_offset_by(offset_s):
        with stack.state.redis() as redis, stack.engine.connect() as connection:
            clocks_s = redis.time()[0], connection.scalar(select(func.now())).timestamp()
        return all(abs(clock_s - time.time() - offset_s) < 60 for clock_s in clocks_s)

    with judged_fleet(stack, plain=True):
        for offset_s in (-900, 900):
            for machine in injection.MACHINES:
                means.clocks.set(machine, offset_s)
            eventually(lambda offset_s=offset_s: are_offset_by(offset_s))
            injection.kill(stack.workers["walk"][0], 1)
            hold(3)
