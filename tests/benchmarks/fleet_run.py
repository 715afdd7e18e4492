"""One run of a fleet on a stack of its own: what it cost, how late its results were, and whether they are whole."""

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
from tests.benchmarks import floor, meters
from tests.benchmarks.phones import Phones
from tests.support.fleet import TRAITS
from tests.support.stack import Stack, eventually

STUDY = "bench"
WARM_UP_S = 20
LONGEST_DRAIN_S = 300
PHONES_COMPARED = 50


@contextmanager
def fleet(count, messages, env=None):
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), {}, env) as stack:
        yield Run(stack, stack.enroll_fleet(STUDY, count, **TRAITS), messages)


class Run:
    def __init__(self, stack, accounts, messages):
        self.stack, self.accounts, self.messages = stack, accounts, messages

    def floor_cores(self, duration_s=30):
        with floor.running() as (url, pids):
            phones = Phones(url, self.accounts, self.messages)
            phones.send(5)
            cores = meters.cores(pids, lambda: phones.send(duration_s))
            phones.close()
        return cores

    def start(self, warm_up_s=WARM_UP_S):
        for name in WORKERS:
            self.stack.scale(name, 1)
        self.results = meters.Results(self.stack, STUDY)
        self.phones = Phones(self.stack.settings.public_mqtt_url, self.accounts, self.messages)
        self.send(warm_up_s)

    def send(self, duration_s):
        self.phones.send(duration_s, self.results.poll)

    @property
    def sent_until_s(self):
        return self.phones.start_s + self.phones.rounds * self.messages.period_s

    def hold(self, duration_s):
        """Cores by process."""
        return meters.cores(meters.pids_of(self.stack), lambda: self.send(duration_s))

    def finish(self):
        """Wait for the last windows, and fail unless all that was sent is stored as a file's analysis would have it."""
        time_out = time.monotonic() + LONGEST_DRAIN_S
        expected = len(self.accounts) * len(range(self.phones.start_s // 10, -(-self.sent_until_s // 10)))
        while len(self.results.arrived_s) < expected and time.monotonic() < time_out:
            self.results.poll()
            time.sleep(0.05)
        eventually(lambda: not self.stack.backlog().unfinished, LONGEST_DRAIN_S)
        self.phones.close()
        self.results.close()
        sent_s = len(self.accounts) * (self.sent_until_s - self.phones.start_s)
        assert (stored_s := self.stored_s(self.accounts)) == sent_s, f"{stored_s} of {sent_s} seconds are stored"
        for phone in range(0, len(self.accounts), max(len(self.accounts) // PHONES_COMPARED, 1)):
            offline = gaitbus.analyze(pd.DataFrame(self.phones.sent_table(phone)), **TRAITS).seconds
            assert results.of_device(self.stack.engine, self.accounts[phone].device).equals(offline)
        if self.messages.has_id:
            assert self.phones.receipts == self.phones.rounds * len(self.accounts), "receipts are missing"

    def delays(self, from_s=None, until_s=None):
        delays_s = self.results.delays_s(self.phones, from_s or self.phones.start_s, until_s or self.sent_until_s)
        return {
            "delay, median, s": np.median(delays_s),
            "delay, 99 %, s": np.percentile(delays_s, 99),
            "delay, worst, s": delays_s.max(),
            "the generator's worst lag, s": self.phones.worst_lag_s,
        }

    def stored_s(self, accounts):
        query = """SELECT sum(bit_count(observed::int::bit(10))) FROM epochs JOIN devices ON key = device_key
                   WHERE id = ANY(:devices)"""
        with self.stack.engine.connect() as connection:
            return connection.scalar(text(query), {"devices": [account.device for account in accounts]}) or 0
