"""The faults. Each lasts `hold_s`, and then starts what it broke without waiting for it to be ready."""

import sys
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from gaitbus_services.runtime.outage import OutageError
from tests.faults.streaming import hold
from tests.support.fixtures import IMPATIENT
from tests.support.proxy import CuttingProxy
from tests.support.stack import Stack, eventually

PIPELINE = ("preprocess", "walk", "pose", "speed", "energy", "store")
LEASE_S, OVERDUE_S = 2, 3
URLS = ("mqtt_url", "redis_url", "database_url")
MACHINES = ("broker", "redis", "postgres", "workers")


class BreakableStack(Stack):
    """The workers reach all three servers through `proxies`. With `clocks`, each of MACHINES has its own time."""

    def __init__(self, folder, env, clocks):
        super().__init__(folder, {}, env)
        self.clocks, self.proxies = clocks, {}

    def _process(self, name, launch):
        is_worker = name.startswith(PIPELINE)
        env, command = dict(launch.env), launch.command
        if is_worker:
            env |= {f"GAITBUS_{url.upper()}": proxy.url_for(name) for url, proxy in self.proxies.items()}
        if self.clocks:
            env |= self.clocks.environment("workers" if is_worker else name.partition("-")[0])
        if self.clocks and is_worker:
            command = [sys.executable, "-P", str(Path(__file__).with_name("under_faketime.py")), *command[-2:]]
        return super()._process(name, replace(launch, env=env, command=command))


@contextmanager
def breakable_stack(folder, speed_env=None, clocks=None):
    timing = {"GAITBUS_LEASE_S": str(LEASE_S), "GAITBUS_OVERDUE_S": str(OVERDUE_S), "GAITBUS_HORIZON_S": "3600"}
    with BreakableStack(folder, IMPATIENT | timing, clocks) as stack:
        stack.proxies = {name: CuttingProxy(stack.settings.url(name)) for name in URLS}
        stack.worker_env["speed"] |= speed_env or {}
        for name in PIPELINE:
            stack.scale(name, 1, wait=False)
        wait_for_all(stack)
        yield stack
        for proxy in stack.proxies.values():
            proxy.close()


def wait_for_all(stack):
    for process in stack.processes:
        process.wait_ready()


def kill(process, hold_s):
    process.kill()
    hold(hold_s)
    process.start(wait=False)


def stop(process, hold_s):
    process.stop()
    hold(hold_s)
    process.start(wait=False)


def freeze(process, hold_s):
    process.pause()
    hold(hold_s)
    process.resume()


def scale_out_and_in(stack, name, hold_s):
    stack.scale(name, 3)
    hold(hold_s)
    stack.scale(name, 1)


def lose_a_replica(stack, name, hold_s):
    """It is killed, and never comes back."""
    stack.scale(name, 2)
    hold(hold_s)
    stack.workers[name][1].kill()
    stack.scale(name, 1)


@contextmanager
def full_redis(stack):
    """Its limit falls below what it holds."""

    def set_limit(limit):
        with suppress(OutageError), stack.state.redis() as redis:
            usual = redis.config_get("maxmemory")["maxmemory"]
            redis.config_set("maxmemory", limit)
            return usual

    usual = eventually(lambda: set_limit(100_000))
    yield
    eventually(lambda: set_limit(usual))


def fill_disk(stack, disk, hold_s):
    """Redis and PostgreSQL end when they cannot write, and are started again as a supervisor would."""
    with disk.shrunk(), disk.filled():
        hold(hold_s)

    def is_back(server):
        server.start(wait=False)
        return server._launch.is_ready()

    for server in stack.servers.values():
        eventually(partial(is_back, server), what=f"{server.name} after a full disk")


def ports_between(stack, replicas, urls=URLS):
    return [stack.proxies[url].port_for(replica.name) for url in urls for replica in replicas]


def restart_in_order(stack, order, hold_s):
    for process in stack.processes:
        process.ask_to_stop()
    for process in stack.processes:
        process.stop()
    for process in order:
        process.start(wait=False)
        hold(hold_s)


def restart_whole_stack(stack):
    stack.stop()
    stack.start()
