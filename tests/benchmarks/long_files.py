"""The cost of long files: `gaitbus analyze` on one day and on ten, as CSV and as Parquet.

python tests/benchmarks/long_files.py DAY [DAYS]

DAY is a day's recording in our own layout, as CSV or Parquet. It is repeated, a day later each time.
"""

import os
import subprocess
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path


def write_days(day_path, days, path):
    import pyarrow.compute
    import pyarrow.csv
    import pyarrow.parquet

    day = (pyarrow.parquet.read_table if day_path.suffix == ".parquet" else pyarrow.csv.read_csv)(day_path)
    writer = pyarrow.parquet.ParquetWriter if path.suffix == ".parquet" else pyarrow.csv.CSVWriter
    with writer(path, day.schema) as out:
        for later in range(days):
            out.write_table(day.set_column(0, "t", pyarrow.compute.add(day["t"], 86_400 * later)))


def measure(path):
    """CPU seconds and peak resident megabytes, start-up included."""
    command = [sys.executable, "-m", "gaitbus_services", "analyze", str(path), "--height-m", "1.7", "--weight-kg", "70"]
    process = subprocess.Popen([*command, "--out", str(path.with_name("seconds.parquet"))], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"gaitbus analyze failed on {path}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(day_path, days=10):
    print("| File | Days | CPU (s) | Against one day | Peak memory (MB) |\n|---|---|---|---|---|")
    for suffix in (".csv", ".parquet"):
        first_s = None
        for count in (1, int(days)):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"days{suffix}")
                # A child inherits its parent's peak memory, so this process must never hold the day.
                with get_context("spawn").Pool(1) as pool:
                    pool.apply(write_days, (Path(day_path), count, path))
                cpu_s, peak_mb = measure(path)
            first_s = first_s or cpu_s
            print(f"| {suffix[1:]} | {count} | {cpu_s:.1f} | {cpu_s / first_s:.1f} | {peak_mb:.0f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
