"""`demo`, `simulate` and `replay`, run as a user runs them."""

import io
import json
import os
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

import gaitbus
from tests.support.fleet import simulated_table


def exported(stack, study, *more):
    return pd.read_csv(io.StringIO(stack.run("export", study, *more).stdout))


def test_replay_shifts_by_whole_epochs_keeps_the_other_files_and_shows_counted_steps(stack, study, tmp_path):
    table = simulated_table(60, start_s=0).iloc[170:]
    (tmp_path / "s1").mkdir()
    table.to_csv(tmp_path / "s1" / "walk.csv.gz", index=False)
    (tmp_path / "s1" / "empty.csv").write_text("t,ax,ay,az\n")
    (tmp_path / "subjects.csv").write_text("subject,sex,age,height_m,weight_kg\ns1,,,1.8,80\n")
    (tmp_path / "labels.csv").write_text("file,subject,start_s,end_s,steps\ns1/walk.csv.gz,s1,0,60,77\n")

    done = stack.run("replay", tmp_path, "--study", study, check=False)
    assert done.returncode == 1
    assert "1 of 2 recordings could not be read" in done.stderr
    stored, expected = exported(stack, study), gaitbus.analyze(table, height_m=1.8, weight_kg=80).seconds
    assert done.stdout.splitlines()[1].split()[:3] == ["walk", "77", f"{expected['steps'].sum():.0f}"]
    (shift_s,) = set(stored["t"] - expected["t"])
    assert shift_s % 10 == 0
    assert time.time() - 120 < stored["t"].max() < time.time()
    pd.testing.assert_frame_equal(
        stored[["steps", "speed_mps", "energy_w"]], expected[["steps", "speed_mps", "energy_w"]]
    )


def test_replay_sends_files_one_after_another_as_an_enrolled_device(stack, study, tmp_path):
    (tmp_path / "account.json").write_text(json.dumps(stack.run_json("enroll", study, "p")))
    for name in "ab":
        simulated_table(20, start_s=0).to_csv(tmp_path / f"{name}.csv", index=False)
    stack.run("replay", tmp_path / "a.csv", tmp_path / "b.csv", "--account", tmp_path / "account.json", "--speed", 50)
    deadline = time.monotonic() + 60
    while len(stored := exported(stack, study)) < 40 and time.monotonic() < deadline:
        time.sleep(1)
    assert len(stored) == 40


def test_the_demo_measures_what_it_simulated_and_leaves_nothing(tmp_path):
    env = {name: value for name, value in os.environ.items() if not name.startswith("GAITBUS_")}
    command = [sys.executable, "-m", "gaitbus_services", "demo"]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True) as demo:
        started = set()
        while demo.poll() is None:
            started |= set(psutil.Process(demo.pid).children(recursive=True))
            time.sleep(0.2)
        lines = demo.stdout.read().splitlines()
    assert demo.returncode == 0
    assert len(started) > 10
    assert psutil.wait_procs(started, timeout=5)[1] == []
    assert list(tmp_path.iterdir()) == []

    pairs = list(zip(lines[1:9:2], lines[2:9:2], strict=True))
    assert len(pairs) == 4
    for simulated, measured in pairs:
        *_, steps, walking_s, pose, speed_mps, kcal = simulated.split()
        ours = measured.split()[1:]
        assert ours.pop(2) == pose
        assert list(map(float, ours)) == pytest.approx(list(map(float, (steps, walking_s, speed_mps, kcal))), rel=0.2)
