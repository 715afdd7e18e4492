"""What a running stack costs, and how late its results are."""

import time
from collections import Counter
from contextlib import suppress

import msgspec
import numpy as np
import psutil

from gaitbus_services.runtime.mqtt import Connection, Login


def _family(pid):
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def cpu_s(pids):
    """By name, with that of children, living or ended."""
    used = Counter()
    for name, pid in pids:
        for process in _family(pid):
            with suppress(psutil.NoSuchProcess):
                used[name] += sum(process.cpu_times()[:4])
    return used


def cores(pids, work):
    """By name, while `work` runs."""
    before, began = cpu_s(pids), time.monotonic()
    work()
    after, elapsed_s = cpu_s(pids), time.monotonic() - began
    return {name: (after[name] - before[name]) / elapsed_s for name in after}


def pids_of(stack):
    return [(process.name.partition("-")[0], process.pid) for process in stack.processes if process.running]


def memory_mb(stack):
    workers = [replicas[0] for replicas in stack.workers.values() if replicas]
    sizes = {each.name.partition("-")[0]: psutil.Process(each.pid).memory_info().rss for each in workers}
    sizes |= {name: psutil.Process(stack.servers[name].pid).memory_info().rss for name in ("broker", "redis")}
    return {name: round(size / 1e6) for name, size in sizes.items()} | {"Redis's data": redis_mb(stack)}


def redis_mb(stack):
    return round(sum(report["used_memory"] for report in stack.state.node_reports("memory")) / 1e6)


class _Result(msgspec.Struct):
    device: str
    start: int


class Results:
    """A study's backend. A result is published after its commit, so its delay is an upper bound on the commit's."""

    def __init__(self, stack, study):
        with stack.management() as management:
            backend = management.create_backend(study)
        login = Login(stack.settings.public_mqtt_url, backend.username, backend.password)
        self._connection = Connection(login, backend.username, keepalive_s=600)
        self._connection.subscribe([backend.topic], optional=True)
        self._decode = msgspec.json.Decoder(_Result).decode
        self._polled_at = 0.0
        self.arrived_s = {}

    def poll(self):
        if time.time() - self._polled_at < 0.05:
            return
        self._connection.pump()
        self._polled_at = time.time()
        for message in self._connection.inbox:
            result = self._decode(message.payload)
            self.arrived_s[result.device, result.start] = self._polled_at
        self._connection.acknowledge(len(self._connection.inbox))

    def delays_s(self, phones, from_s, until_s):
        """From the moment that a window's last sample was due to be sent. A missing result is infinitely late."""
        starts_s = range(-(-int(from_s) // 10) * 10, int(until_s) - 14, 10)
        return np.array(
            [
                self.arrived_s.get((account.device, start_s), np.inf) - phones.due_s(phone, start_s + 14.98)
                for phone, account in enumerate(phones.accounts)
                for start_s in starts_s
            ]
        )

    def close(self):
        self._connection.close()
