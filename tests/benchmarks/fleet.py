"""A fleet on a stack of its own: python -m tests.benchmarks.fleet --day FILE [SCENARIO...]"""

from tests.benchmarks import workload  # isort: skip - limits the threads before NumPy loads

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from sqlalchemy import text

import gaitbus
from gaitbus_services.database.queries import results
from gaitbus_services.local.stack import WORKERS
from gaitbus_services.runtime.state.ledger import Ledger
from tests.benchmarks import floor, meters
from tests.benchmarks.phones import Messages, Phones
from tests.support.fleet import TRAITS
from tests.support.stack import Stack, eventually

STUDY = "bench"
WARM_UP_S = 20


class Run:
    def __init__(self, stack, accounts, messages):
        self.stack, self.accounts, self.messages = stack, accounts, messages

    def floor_cores(self, duration_s=30):
        with floor.running() as (url, pids):
            phones = Phones(url, self.accounts, self.messages)
            phones.send(5)
            cores = self._cores(pids, lambda: phones.send(duration_s))
            phones.close()
        return cores

    def start(self):
        for name in WORKERS:
            self.stack.scale(name, 1)
        self.results = meters.Results(self.stack, STUDY)
        self.phones = Phones(self.stack.settings.public_mqtt_url, self.accounts, self.messages)
        self.send(WARM_UP_S)

    def send(self, duration_s):
        self.phones.send(duration_s, self.results.poll)

    @property
    def sent_until_s(self):
        return self.phones.start_s + self.phones.rounds * self.messages.period_s

    def hold(self, duration_s):
        """Cores by process."""
        return self._cores(meters.pids_of(self.stack), lambda: self.send(duration_s))

    def finish(self, from_s=None, until_s=None):
        """Wait for the last windows, and judge the run."""
        time_out = time.monotonic() + 300
        expected = len(self.accounts) * len(range(self.phones.start_s // 10, -(-self.sent_until_s // 10)))
        while len(self.results.arrived_s) < expected and time.monotonic() < time_out:
            self.results.poll()
            time.sleep(0.05)
        eventually(lambda: not self.stack.backlog().unfinished, 300)
        self.phones.close()
        self.results.close()
        delays_s = self.results.delays_s(self.phones, from_s or self.phones.start_s, until_s or self.sent_until_s)
        halves = [np.percentile(half, 99) for half in np.array_split(delays_s.reshape(len(self.accounts), -1).T, 2)]
        print(
            f"  delay: median {np.median(delays_s):.2f} s, 99 % {np.percentile(delays_s, 99):.2f} s"
            f" (by half of the run: {halves[0]:.2f}, {halves[1]:.2f}), worst {delays_s.max():.2f} s;"
            f" the phones themselves lagged {self.phones.worst_lag_s:.2f} s at worst"
        )
        self._print_completeness()

    def _print_completeness(self):
        sent_s = len(self.accounts) * (self.sent_until_s - self.phones.start_s)
        query = """SELECT sum(bit_count(observed::int::bit(10))) FROM epochs JOIN devices ON key = device_key
                   WHERE id = ANY(:devices)"""
        with self.stack.engine.connect() as connection:
            stored_s = connection.scalar(text(query), {"devices": [account.device for account in self.accounts]})
        checked = range(0, len(self.accounts), max(len(self.accounts) // 100, 1))
        equal = sum(map(self._equals_offline, checked))
        receipts = f"; {self.phones.receipts} receipts for {self.phones.rounds * len(self.accounts)} messages"
        print(
            f"  {stored_s} of {sent_s} seconds stored; {equal} of {len(checked)} phones checked equal the file analysis"
            + receipts * self.messages.has_id
        )

    def _equals_offline(self, phone):
        offline = gaitbus.analyze(pd.DataFrame(self.phones.sent_table(phone)), **TRAITS).seconds
        return results.of_device(self.stack.engine, self.accounts[phone].device).equals(offline)

    @staticmethod
    def _cores(pids, work):
        before, began = meters.cpu_s(pids), time.monotonic()
        work()
        after, elapsed_s = meters.cpu_s(pids), time.monotonic() - began
        return {name: (after[name] - before[name]) / elapsed_s for name in after}


@contextmanager
def fleet(count, messages, env=None):
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), {}, env) as stack:
        yield Run(stack, stack.enroll_fleet(STUDY, count, **TRAITS), messages)


def print_cost(title, cores, count):
    parts = ", ".join(f"{name} {used / count * 1e6:.1f}" for name, used in cores.items())
    total = sum(cores.values())
    print(f"  {title}: {total:.3f} cores, {total / count * 1e6:.0f} µs per phone and second ({parts})")


def hold_and_report(count, messages, duration_s, with_floor=False):
    print(f"{count} phones for {duration_s} s")
    with fleet(count, messages) as run:
        floor_cores = run.floor_cores() if with_floor else None
        run.start()
        print_cost("stack", cores := run.hold(duration_s), count)
        if floor_cores:
            print_cost("floor", floor_cores, count)
            print(f"  the stack takes {sum(cores.values()) / sum(floor_cores.values()):.2f} times the floor")
        memory_mb = meters.memory_mb(run.stack)
        print(f"  memory in MB: {memory_mb}; Redis holds {memory_mb['redis'] * 1000 / count:.0f} kB per phone")
        run.finish()


def steady(day, options):
    hold_and_report(options.phones or 3000, Messages(day, batched=False), options.seconds or 300, with_floor=True)


def linear(day, options):
    messages = Messages(day, batched=False)
    for count in (300, 1000, 2000, 3000):
        hold_and_report(count, messages, options.seconds or 30)


def walking(day, options):
    minutes = gaitbus.analyze(day).seconds["walking"].to_numpy().reshape(-1, 60).mean(axis=1) > 0.95
    walked = day[np.repeat(minutes, 60 * workload.RATE_HZ)]
    hold_and_report(options.phones or 3000, Messages(walked, batched=False), options.seconds or 60)


def batched(day, options):
    hold_and_report(options.phones or 10_000, Messages(day, batched=True), options.seconds or 60)


def drain(day, options):
    """`preprocess` is away for a minute. Later, one phone uploads a day while the others go on."""
    with fleet(options.phones or 3000, Messages(day, batched=False)) as run:
        uploader = run.stack.enroll("uploads", **TRAITS)
        run.start()
        (preprocess,) = run.stack.workers["preprocess"]
        preprocess.kill()
        run.send(60)
        preprocess.start(wait=False)
        began, missed_until_s = time.monotonic(), run.sent_until_s // 10 * 10
        while not all((account.device, missed_until_s - 20) in run.results.arrived_s for account in run.accounts):
            run.send(1)
        print(f"  a minute's messages were stored {time.monotonic() - began:.0f} s after the restart")
        run.send(20)
        from_s = run.sent_until_s - 15
        _upload_a_day(run, uploader, options.day)
        run.send(20)
        print("  the other phones, meanwhile:")
        run.finish(from_s, max(from_s + 35, run.sent_until_s - 10))


def _upload_a_day(run, account, day_file):
    script = (
        "import sys, pandas; from gaitbus_services.publisher import Publisher;"
        "day = pandas.read_csv(sys.argv[1], engine='pyarrow'); publisher = Publisher(*input().split());"
        "print(flush=True); publisher.publish(day); publisher.flush()"
    )
    login = f"{run.stack.settings.public_mqtt_url} {account.topic} {account.device} {account.password}\n"
    with subprocess.Popen(
        [sys.executable, "-c", script, day_file], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as phone:
        phone.stdin.write(login.encode())
        phone.stdin.flush()
        began = time.monotonic()
        while phone.poll() is None or Ledger(run.stack.state).unfinished([account.device]) > 2:
            run.send(1)
    stored_s = len(results.of_device(run.stack.engine, account.device))
    print(
        f"  one phone's day was read, sent and stored in {time.monotonic() - began:.0f} s ({stored_s} seconds so far)"
    )


def soak(day, options):
    """With a horizon of a minute, the fleet is steady from the second minute on."""
    with fleet(options.phones or 300, Messages(day, batched=False), {"GAITBUS_HORIZON_S": "60"}) as run:
        run.start()
        for minute in range(1, (options.seconds or 420) // 60 + 1):
            run.send(60)
            print(f"  minute {minute}, MB: {meters.memory_mb(run.stack)}", flush=True)
        run.finish()


SCENARIOS = {each.__name__: each for each in (steady, linear, walking, batched, drain, soak)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    workload.add_day_option(parser)
    parser.add_argument("scenarios", nargs="*", help=f"of {', '.join(SCENARIOS)}; all by default")
    parser.add_argument("--phones", type=int)
    parser.add_argument("--seconds", type=int)
    options = parser.parse_args()
    day = workload.read_day(options.day)
    for name in options.scenarios or SCENARIOS:
        print(f"== {name}: {workload.machine()}", flush=True)
        SCENARIOS[name](day, options)


if __name__ == "__main__":
    main()
