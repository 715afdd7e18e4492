"""What a message over HTTP costs the api service and the whole stack: python -m tests.benchmarks.http_service

Phones walk, and post at a steady rate. CPU time is all that the processes used meanwhile, their idling included.
"""

from tests.benchmarks import workload  # isort: skip - limits the threads before NumPy loads

import argparse
import tempfile
import time
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from gaitbus_services.database.queries import results
from tests.benchmarks import meters
from tests.benchmarks.http_phones import HttpPhones, SensorLogger, SensorPage
from tests.support.api import TRAITS
from tests.support.stack import Stack, eventually

STUDY = "bench"
APPS = (SensorPage, SensorLogger)
SERVER_PACKAGES = ("uvicorn", "httptools", "uvloop")
WARM_UP_S = 2
ROUNDS = 3
ROUND_S = 10  # a window's length, so that each round holds the same share of the later stages' work


class Round(NamedTuple):
    api_ms: float  # CPU time for a message
    stack_ms: float
    delays_s: list[float]


def one_round(stack, phones, keep_alive):
    pids = meters.pids_of(stack)
    before_s = meters.cpu_s(pids)
    delays_s = phones.send(ROUND_S, keep_alive=keep_alive)
    used_s = meters.cpu_s(pids) - before_s
    return Round(1000 * used_s["api"] / len(delays_s), 1000 * used_s.total() / len(delays_s), delays_s)


def report(title, rounds):
    api, whole, delays_s = zip(*rounds, strict=True)
    api, whole = (f"{np.median(ms):.2f} ms ({min(ms):.2f} to {max(ms):.2f})" for ms in (api, whole))
    median_ms, slow_ms = 1000 * np.quantile(np.concatenate(delays_s), [0.5, 0.99])
    print(f"  {title:<22} api {api}, stack {whole}; receipt in {median_ms:.0f} ms, 99 % in {slow_ms:.0f}", flush=True)


def post(stack, app, accounts):
    """Returns the seconds that each phone has sent."""
    first_s = int(time.time()) // ROUND_S * ROUND_S - WARM_UP_S
    print(f"{len(accounts)} phones with {app.name}: {len(app.body(first_s)) / 1000:.1f} kB every {app.period_s} s")
    with closing(HttpPhones(stack.settings.api_url, accounts, app, first_s)) as phones:
        phones.send(WARM_UP_S, keep_alive=True)
        for title, keep_alive in (("connections kept alive", True), ("one for each message", False)):
            report(title, [one_round(stack, phones, keep_alive) for _ in range(ROUNDS)])
        return range(first_s, phones.next_sample_s)


def await_stored(stack, device, sent_s):
    """A message is at least a second long, and a second without samples gets no row."""
    eventually(
        lambda: results.of_device(stack.engine, device)["t"].tolist() == list(sent_s),
        what=f"every second of {device} is stored",
    )


def measure(rate):
    print(f"CPU time for a message at {rate} a second: the median of {ROUNDS} rounds of {ROUND_S} s, and their range")
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder)) as stack:
        unused = iter(stack.enroll_fleet(STUDY, sum(rate * app.period_s for app in APPS), **TRAITS))
        sent_s = {}
        for app in APPS:
            accounts = [next(unused) for _ in range(rate * app.period_s)]
            sent_s |= dict.fromkeys((account.device for account in accounts), post(stack, app(), accounts))
        for device, seconds in sent_s.items():
            await_stored(stack, device, seconds)
        api_mib = psutil.Process(stack.workers["api"][0].pid).memory_info().rss / 2**20
        count = sum(map(len, sent_s.values()))
        print(f"All {count} seconds of {len(sent_s)} phones are stored. The api holds {api_mib:.0f} MiB.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages-per-s", type=int, nargs="+", default=[100, 500], help="of all phones together")
    rates = parser.parse_args().messages_per_s
    print(workload.machine(), *(f"{name} {version(name)}" for name in SERVER_PACKAGES), sep=", ")
    for rate in rates:
        measure(rate)


if __name__ == "__main__":
    main()
