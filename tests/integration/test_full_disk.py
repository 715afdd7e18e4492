"""A stack on a small file system of its own, which is then filled."""

import json
import os
import subprocess
import sys

import pytest

from gaitbus_services.local.health import report
from gaitbus_services.local.stack import WORKERS
from tests.faults.streaming import judged_fleet
from tests.support.fixtures import IMPATIENT
from tests.support.sandbox import MIB, Disk, UnavailableError, sandbox
from tests.support.stack import Stack, eventually


@pytest.fixture
def disk(tmp_path):
    try:
        with sandbox() as box:
            yield Disk(box, tmp_path / "disk", 1000 * MIB)
    except UnavailableError as lack:
        pytest.skip(str(lack))


def test_a_filling_disk_is_warned_of_and_a_full_one_is_named_and_loses_nothing(disk):
    """The stack looks after itself, as under `gaitbus up`: all that the operator does is to make room."""
    with Stack(disk.folder / "data", env=IMPATIENT, auto_restart=True) as stack:
        assert report(stack.settings)["disk"]["state"] == "ok"

        with disk.filled(90 * MIB):
            assert "disk             filling: " in stack.run("status").stdout
            assert stack.metric("api", "gaitbus_disk_size_bytes") == disk.size_bytes
            assert 80 * MIB < stack.metric("api", "gaitbus_disk_free_bytes") < 100 * MIB

            with judged_fleet(stack, plain=True, longest_s=120) as fleet:
                redis = stack.servers["redis"]
                first_pid = redis.pid
                with disk.filled():
                    eventually(lambda: redis.pid != first_pid, what="Redis ends, since it cannot write")
                    full = stack.run("status", "--json", check=False)
                    fleet.flow(30)
                eventually(lambda: report(stack.settings)["healthy"], what="a healthy stack")

        assert (full.returncode, json.loads(full.stdout)["disk"]["state"]) == (1, "full")
        advice = f"the disk is full: 0 MiB of 1000 MiB free; make room on the disk that holds {stack.folder}"
        assert advice in full.stderr
        assert report(stack.settings)["disk"]["state"] == "ok"


def test_up_warns_of_a_filling_disk_without_being_asked(disk, tmp_path):
    env = os.environ | {"GAITBUS_DATA_DIR": str(tmp_path / "data"), "GAITBUS_DISK_DIR": str(disk.folder)}
    workers = [f"--scale={name}=0" for name in WORKERS]
    said = tmp_path / "said"
    with (
        disk.filled(90 * MIB),
        said.open("w") as output,
        subprocess.Popen([sys.executable, "-m", "gaitbus_services", "up", *workers], env=env, stderr=output) as up,
    ):
        try:
            eventually(lambda: "Warning: the disk is filling: 90 MiB of 1000 MiB free" in said.read_text(), 120)
            status = subprocess.run([*up.args[:3], "status"], env=env | {"GAITBUS_DISK_DIR": ""}, capture_output=True)
            assert b"filling: 90 MiB" in status.stdout
        finally:
            up.terminate()


def test_a_folder_that_cannot_be_measured_is_named(bare_stack):
    refused = bare_stack.run("status", check=False, env={"GAITBUS_DISK_DIR": str(bare_stack.folder / "missing")})
    assert refused.returncode == 1
    assert "unknown: cannot measure the disk of" in refused.stdout
