"""What the api service spends on a page and a long export: python -m tests.benchmarks.http_reading"""

import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

import psutil

from tests.support.api import Api, enrolled_sender
from tests.support.seconds import random_epochs
from tests.support.stack import Stack
from tests.support.storage import START_S

STUDY = "bench"
DAYS = 14


@contextmanager
def measured(service, what, count=1):
    def sample():
        while not done.wait(0.02):
            sizes.append(service.memory_info().rss)

    done, sizes, before_s = threading.Event(), [service.memory_info().rss], sum(service.cpu_times()[:2])
    threading.Thread(target=sample, daemon=True).start()
    yield
    done.set()
    each_ms = 1000 * (sum(service.cpu_times()[:2]) - before_s) / count
    print(f"{what:<40}{each_ms:9.1f} ms of CPU{max(sizes) / 2**20:6.0f} MiB at most", flush=True)


def read(stack, service):
    sender, api = enrolled_sender(stack, STUDY), Api(stack, STUDY)
    for day in range(DAYS):
        sender.store(random_epochs(day, START_S + day * 86_400, 8640))
    for rows in ("days", "seconds"):
        api.read(f"participants/p1/{rows}")
        with measured(service, f"a page of {rows}", 20):
            for _ in range(20):
                api.read(f"participants/p1/{rows}")
    for days in (1, DAYS):
        query = {"participant": "p1", "before": START_S + days * 86_400}
        with measured(service, f"{days} days of seconds as CSV"), api.stream("GET", "export", params=query) as response:
            print(f"  {sum(chunk.count(10) for chunk in response.iter_bytes())} rows")


def main():
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), {"api": 1}) as stack:
        service = psutil.Process(stack.workers["api"][0].pid)
        read(stack, service)


if __name__ == "__main__":
    main()
