"""File analysis beside Forest and an earlier release, on the same files.

python -m tests.benchmarks.files --day FILE [--forest PYTHON] [--earlier PYTHON]
"""

from tests.benchmarks import workload  # isort: skip - limits the threads before NumPy loads

import argparse
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import gaitbus
from gaitbus.core.samples import GRAVITY_MPS2

TRAITS = {"height_m": 1.75, "weight_kg": 70, "sex": "male", "age": 40}
FLAGS = [word for name, value in TRAITS.items() for word in (f"--{name.replace('_', '-')}", str(value))]
DAY_S = 86_400
BEIWE_RATE_HZ = 10
BEIWE_TURN_S = 10  # the sensor is on for so long, and then off for as long
BEIWE_PHASE_S = 3  # a phone does not keep to our epochs
COHORT_DAYS = 2
PARTICIPANTS_A_CORE = 2
BASELINES = ("Forest", "the earlier release", "one core")

# Each program that works in memory warms up on a part of the day, and prints the CPU time of the whole.
FOREST_IN_MEMORY = """
import sys, time, numpy as np
from forest.oak.base import find_walking, preprocess_bout
t, x, y, z = np.load(sys.argv[1])
for length in (30_000, len(t)):
    began = time.process_time()
    find_walking(preprocess_bout(t[:length], x[:length], y[:length], z[:length])[1])
print(time.process_time() - began)
"""
GAITBUS_IN_MEMORY = f"""
import sys, time, numpy as np, pandas as pd, gaitbus
day = pd.DataFrame(dict(zip(["t", "ax", "ay", "az"], np.load(sys.argv[1]))))
def oak(day):
    from gaitbus.analysis import Person, Pipeline, analyze_recording, open_recording
    analyze_recording(open_recording(day), Person(), Pipeline(dict(walking="oak"), stages=("walking", "steps")))
for part in (day[: len(day) // 2], day):
    began = time.process_time()
    oak(part) if sys.argv[2:] else gaitbus.analyze(part, **{TRAITS})
print(time.process_time() - began)
"""
FOREST_ON_CSV = """
import sys, pandas as pd
from forest.oak.base import find_walking, preprocess_bout
day = pd.read_csv(sys.argv[1])
t, magnitude = preprocess_bout(*day[["t", "ax", "ay", "az"]].to_numpy().T)
pd.DataFrame(dict(cadence=find_walking(magnitude))).to_csv(sys.argv[2])
"""
FOREST_ON_STUDY = "import sys; from forest.oak.base import run; run(sys.argv[1], sys.argv[2], 'UTC')"


def run(command):
    """From the root, so that each Python imports its own gaitbus, and with compiled modules, as an install has."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd="/", env=env)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout


def printed_s(command):
    return {"CPU": float(run(command).split()[-1])}


def waited_s(command):
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    run(command)
    wall_s, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    return {"wall": wall_s, "CPU": after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime}


def spread(values, unit):
    return f"{statistics.median(values):.2f} {unit} ({min(values):.2f} to {max(values):.2f})"


def compare(title, measure, commands, rounds):
    """The commands take turns, so that a busy spell falls on all alike. A ratio is of the first clock."""
    commands = {name: command for name, command in commands.items() if command[0]}
    turns = [{name: measure(command) for name, command in commands.items()} for _ in range(rounds)]
    print(title)
    for name, clocks in turns[0].items():
        print(f"  {name}: " + ", ".join(spread([turn[name][each] for turn in turns], f"s {each}") for each in clocks))
        clock = next(iter(clocks))
        for baseline in (each for each in BASELINES if each in commands and name not in BASELINES):
            ratios = [turn[baseline][clock] / turn[name][clock] for turn in turns]
            print(f"    against {baseline}: {spread(ratios, 'times as fast')}")
    sys.stdout.flush()


def command_of(python):
    return python and python.with_name("gaitbus")


def write_beiwe(day, folder, days):
    """The day again and again as an iPhone gives it to Beiwe: in g, in bursts, a file for each hour."""
    folder.mkdir(parents=True)
    thinned = day[:: workload.RATE_HZ // BEIWE_RATE_HZ]
    kept = thinned[(thinned["t"] + BEIWE_PHASE_S) // BEIWE_TURN_S % 2 == 0]
    in_g = (kept[["ax", "ay", "az"]] / -GRAVITY_MPS2).set_axis(["x", "y", "z"], axis=1)
    cells = np.array(in_g.to_csv(header=False, index=False).splitlines(), object)
    for number in range(days):
        t_ms = np.rint((kept["t"].to_numpy() + number * DAY_S) * 1000).astype(np.int64)
        times = t_ms.astype("datetime64[ms]")
        lines = t_ms.astype(str).astype(object) + "," + times.astype(str).astype(object) + ",unknown," + cells + "\n"
        for hour, own in pd.Series(lines, dtype=object).groupby(times.astype("datetime64[h]")):
            path = folder / f"{hour:%Y-%m-%d %H}_00_00+00_00.csv"
            path.write_text("timestamp,UTC time,accuracy,x,y,z\n" + "".join(own))


def in_memory(day, folder, options):
    np.save(saved := folder / "day.npy", day[["t", "ax", "ay", "az"]].to_numpy().T)
    commands = {
        "Forest": [options.forest, "-c", FOREST_IN_MEMORY, saved],
        "the earlier release": [options.earlier, "-c", GAITBUS_IN_MEMORY, saved],
        "our Oak's walking and steps": [sys.executable, "-c", GAITBUS_IN_MEMORY, saved, "oak"],
        "the default pipeline": [sys.executable, "-c", GAITBUS_IN_MEMORY, saved],
    }
    compare("The day in memory", printed_s, commands, options.rounds)


def from_disk(title, path, by_forest, flags, options):
    arguments = ["analyze", path, *FLAGS, *flags]
    commands = {
        "Forest": [options.forest, "-c", *by_forest],
        "the earlier release": [command_of(options.earlier), *arguments],
        "gaitbus analyze": [command_of(Path(sys.executable)), *arguments],
    }
    size_mb = sum(file.stat().st_size for file in (path, *path.glob("*.csv"))) / 1e6
    compare(f"{title}, {size_mb:.0f} MB, start-up included", waited_s, commands, options.rounds)


def csv(_, folder, options):
    out = folder / "seconds.csv"
    from_disk("The day's CSV", options.day, [FOREST_ON_CSV, options.day, out], ["--out", out], options)


def week(day, folder, options):
    write_beiwe(day, hours := folder / "study" / "p1" / "accelerometer", days=7)
    by_forest = [FOREST_ON_STUDY, folder / "study", folder / "forest"]
    from_disk("A week of Beiwe's hourly files", hours, by_forest, ["--per", "day"], options)


def cohort(day, folder, options):
    names = [f"p{number}" for number in range(PARTICIPANTS_A_CORE * os.cpu_count())]
    write_beiwe(day, folder / "hours", COHORT_DAYS)
    for name in names:
        shutil.copytree(folder / "hours", folder / "study" / name / "accelerometer")
    pd.DataFrame({"participant": names, **TRAITS}).to_csv(people := folder / "people.csv", index=False)
    command = [command_of(Path(sys.executable)), "analyze", folder / "study", "--cohort", people, "--per", "day"]
    commands = {"one core": [shutil.which("taskset"), "--cpu-list", "0", *command], "all cores": command}
    compare(f"A cohort of {len(names)}, {COHORT_DAYS} days of Beiwe's files each", waited_s, commands, options.rounds)


def ten_days(day, _, options):
    def cpu_s(table):
        began = time.process_time()
        gaitbus.analyze(table, **TRAITS)
        return time.process_time() - began

    joined = pd.concat([day.assign(t=(day["t"] + DAY_S * number).round(3)) for number in range(10)], ignore_index=True)
    cpu_s(day)
    print(f"Ten days in memory: {spread([cpu_s(joined) / cpu_s(day) for _ in range(options.rounds)], 'times one day')}")


def start_up(_day, _folder, options):
    compare("Start-up", waited_s, {"gaitbus --help": [command_of(Path(sys.executable)), "--help"]}, options.rounds)


PARTS = {part.__name__: part for part in (in_memory, csv, week, cohort, ten_days, start_up)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    workload.add_day_option(parser)
    add_python = partial(parser.add_argument, type=lambda text: Path(text).absolute(), metavar="PYTHON")
    add_python("--forest", default=os.environ.get("FOREST") or None, help="a Python that has beiwe-forest")
    add_python("--earlier", default=os.environ.get("EARLIER") or None, help="a Python that has an earlier gaitbus")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=[name for name in PARTS if name != "ten_days"])
    options = parser.parse_args()
    options.day = options.day.absolute()
    print(workload.machine())
    day = workload.read_day(options.day)
    for name in options.only:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](day, Path(folder), options)


if __name__ == "__main__":
    main()
