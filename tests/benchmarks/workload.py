"""The day that the benchmarks run on, and the machine that they ran on."""

import os
import platform
from pathlib import Path

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[_variable] = "1"

RATE_HZ = 50


def add_day_option(parser):
    parser.add_argument("--day", type=Path, required=True, help="a CSV of t, ax, ay, az: one day at 50 Hz")


def read_day(path):
    import pandas as pd

    return pd.read_csv(path, engine="pyarrow")


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    names = [line for line in cpuinfo.read_text().splitlines() if "model name" in line] if cpuinfo.exists() else []
    processor = names[0].partition(": ")[2] if names else platform.processor()
    if kernels := os.environ.get("OPENBLAS_CORETYPE"):
        processor += f" with OpenBLAS held to {kernels}"
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, load {os.getloadavg()[0]:.1f}"
